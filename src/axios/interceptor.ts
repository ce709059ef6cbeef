// An interceptor that is added by `use` would depend on the order of the app's own: a later one may
// replace the adapter or the whole config. So this one takes both ends of every request's chain.
import type { AxiosInstance, InternalAxiosRequestConfig as Config } from "axios";

export interface Interceptor {
  /** axios calls this at the moment that the call is made, before any interceptor has its turn. */
  runWhen(config: Config): boolean;
  fulfilled(config: Config): Config;
  synchronous: true;
}

/** axios calls `forEach` once for each request, to collect its chain. It is not in axios's types. */
interface Manager {
  forEach(visit: (interceptor: Interceptor) => void): void;
}

/** `create` is called for each request. Returns the function that undoes this. */
export function surroundInterceptors(http: AxiosInstance, create: () => Interceptor): () => void {
  const manager = http.interceptors.request as unknown as Manager;
  const { forEach } = manager;
  manager.forEach = (visit) => {
    const interceptor = create();
    visit(interceptor);
    forEach.call(manager, visit);
    visit(interceptor);
  };
  return () => {
    manager.forEach = forEach;
  };
}
