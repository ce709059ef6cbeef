import type { AxiosAdapter, AxiosInstance, InternalAxiosRequestConfig as Config } from "axios";
import { check } from "../checks.js";
import { startCall } from "../index.js";
import { createAdapterResolver } from "./adapter.js";
import { sendCall } from "./call.js";
import { toAxiosError } from "./errors.js";
import { type AttachSessionOptions, checkOptions } from "./options.js";
import { createOriginTest } from "./origins.js";
import { createSigner } from "./signer.js";

/** The part of an instance that every supported version of axios types alike. */
type Instance = Pick<AxiosInstance, "getUri"> | { getUri(config?: never): string };

const attached = /* @__PURE__ */ new WeakSet<object>();

function checkInstance(instance: Partial<AxiosInstance> | undefined): void {
  check(instance?.interceptors?.request?.use, "instance", "axios, or the result of axios.create()");
  // `postForm` came in the same version as `beforeRedirect`, which keeps a token from other origins.
  check(instance.postForm, "instance", "from axios 0.27.2 or later");
  check(!attached.has(instance), "instance", "free of a session. Detach the earlier one first");
}

/**
 * Makes an axios instance send the session's token, renew it, and replay what met the expiry.
 * Returns the function that detaches the session.
 *
 * @example
 * const http = axios.create({ baseURL: "https://api.example.com" });
 * attachSession(http, { session });
 */
export function attachSession(instance: Instance, options: AttachSessionOptions): () => void {
  const http = instance as AxiosInstance;
  checkInstance(http);
  checkOptions(options);
  const { session } = options;
  // This checks the session now, and not at the first call.
  startCall(session);
  const signer = createSigner(http, options.attach);
  const isOurs = createOriginTest(http, options.origins);
  const resolveAdapter = createAdapterResolver(http);
  const setup = { http, options, signer, isOurs };
  const wrappers = new WeakSet<object>();
  let isAttached = true;

  function wrap(original: Parameters<typeof resolveAdapter>[0]): AxiosAdapter {
    const call = startCall(session);
    const send = resolveAdapter(original);
    const wrapper: AxiosAdapter = async (config) => {
      try {
        const isLeftAlone =
          !isAttached ||
          config.tokenkeep === false ||
          signer.hasOwnCredentials(config) ||
          !isOurs.request(config);
        return await (isLeftAlone ? send(config) : sendCall(setup, call, send, config));
      } catch (thrown) {
        throw toAxiosError(thrown, config);
      }
    };
    wrappers.add(wrapper);
    return wrapper;
  }

  /** A retry comes back with its wrapper, which knows the user that the call was made for. */
  function wrapAdapter(config: Config): Config {
    if (!wrappers.has(config.adapter as object)) config.adapter = wrap(config.adapter);
    return config;
  }

  // The adapter is wrapped for each request, since a request or a mock may bring its own. axios calls
  // `runWhen` at the moment that the call is made, whereas the user may change before an interceptor
  // has its turn. That turn is for an adapter that an earlier interceptor has put in its place.
  const interceptor = http.interceptors.request.use(wrapAdapter, null, {
    synchronous: true,
    runWhen: (config) => !!wrapAdapter(config),
  });
  attached.add(http);

  return () => {
    if (!isAttached) return;
    isAttached = false;
    attached.delete(http);
    http.interceptors.request.eject(interceptor);
  };
}
