// Finds the adapter that an instance would have used.
import axios, { type AxiosAdapter, type AxiosInstance, type AxiosRequestConfig } from "axios";

/** A function, or since axios 1.2 a name or a list of names, such as `["xhr", "http"]`. */
type AdapterOption = AxiosRequestConfig["adapter"];

/** The second parameter, from axios 1.12, is not in its types. The fetch adapter reads `env` from it. */
type GetAdapter = (option: AdapterOption, config: AxiosRequestConfig) => AxiosAdapter;

/** An instance of the same copy of axios, with no defaults and no interceptors. */
function createBareInstance(http: AxiosInstance): AxiosInstance {
  const bare = http.create();
  for (const name of Object.keys(bare.defaults)) Reflect.deleteProperty(bare.defaults, name);
  return bare;
}

export function createAdapterResolver(http: AxiosInstance) {
  // An app may have several copies of axios, and an instance must keep to the adapters of its own.
  const isOurCopy =
    http.interceptors.request.constructor === axios.interceptors.request.constructor;
  const getAdapter = isOurCopy ? (axios.getAdapter as GetAdapter | undefined) : undefined;
  let bare: AxiosInstance | undefined;

  return (option: AdapterOption): AxiosAdapter => {
    if (typeof option === "function") return option;
    if (option && getAdapter) return (config) => getAdapter(option, config)(config);
    // This way is slower, since axios merges the config once more. It needs nothing but the instance.
    bare ??= createBareInstance(http);
    const { request } = bare;
    return (config) => {
      const untransformed = { transformRequest: [], transformResponse: [] };
      const original = <T extends { config?: unknown }>(it: T) =>
        it?.config ? Object.assign(it, { config }) : it;
      return request({ ...config, ...untransformed, adapter: option }).then(original, (error) => {
        original(error?.response);
        throw original(error);
      });
    };
  };
}
