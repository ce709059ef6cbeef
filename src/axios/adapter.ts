// Finds the adapter that an instance would have used.
import axios, { type AxiosAdapter, type AxiosInstance, type AxiosRequestConfig } from "axios";
import { orUndefined } from "../or-undefined.js";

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

export interface Adapter {
  send: AxiosAdapter;
  /** It is `false` only if the adapter is known to be the one for XHR or for Node's http. */
  mayUseFetch: boolean;
}

/** This way is slower, since axios merges the config once more. It needs nothing but the instance. */
function throughInstance({ request }: AxiosInstance, adapter: AdapterOption): AxiosAdapter {
  return (config) => {
    const untransformed = { transformRequest: [], transformResponse: [] };
    const restore = <T extends { config?: unknown }>(it: T) =>
      it?.config ? Object.assign(it, { config }) : it;
    return request({ ...config, ...untransformed, adapter }).then(restore, (error) => {
      restore(error?.response);
      throw restore(error);
    });
  };
}

export function createAdapterResolver(http: AxiosInstance): (option: AdapterOption) => Adapter {
  // An app may have several copies of axios, and an instance must keep to the adapters of its own.
  const isOurCopy =
    http.interceptors.request.constructor === axios.interceptors.request.constructor;
  const getAdapter = isOurCopy ? (axios.getAdapter as GetAdapter | undefined) : undefined;
  const withoutFetch = new Map(
    ["xhr", "http"].map((name) => [name, orUndefined(() => getAdapter?.(name, {}))]),
  );
  let bare: AxiosInstance | undefined;

  return (option) => {
    if (typeof option === "function") return { send: option, mayUseFetch: true };
    if (!option || !getAdapter) {
      bare ??= createBareInstance(http);
      return { send: throughInstance(bare, option), mayUseFetch: true };
    }
    // axios takes the first in the list that this environment supports.
    for (const name of Array.isArray(option) ? option : [option]) {
      if (typeof name !== "string" || !withoutFetch.has(name)) break;
      const send = withoutFetch.get(name);
      if (send) return { send, mayUseFetch: false };
    }
    return { send: (config) => getAdapter(option, config)(config), mayUseFetch: true };
  };
}
