import type { AxiosAdapter, AxiosInstance, InternalAxiosRequestConfig as Config } from "axios";
import { check } from "../checks.js";
import { startCall, type TokenCall } from "../index.js";
import { createAdapterResolver } from "./adapter.js";
import { sendCall } from "./call.js";
import { toAxiosError } from "./errors.js";
import { surroundInterceptors } from "./interceptor.js";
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
  /** Each wrapper has its call under this key. A retry comes back with its wrapper, and so keeps its user. */
  const key = Symbol("call");
  const callOf = (adapter: unknown) => (adapter as Record<symbol, TokenCall> | undefined)?.[key];
  let isAttached = true;

  function wrap(original: Config["adapter"], call: TokenCall): AxiosAdapter {
    const adapter = resolveAdapter(original);
    const wrapper: AxiosAdapter = async (config) => {
      try {
        const isLeftAlone =
          !isAttached ||
          config.tokenkeep === false ||
          signer.hasOwnCredentials(config) ||
          !isOurs.request(config);
        return await (isLeftAlone ? adapter.send(config) : sendCall(setup, call, adapter, config));
      } catch (thrown) {
        throw toAxiosError(thrown, config);
      }
    };
    return Object.assign(wrapper, { [key]: call });
  }

  // The adapter is wrapped for each request, since a request or a mock may bring its own.
  const remove = surroundInterceptors(http, () => {
    let call: TokenCall | undefined;
    return {
      synchronous: true,
      runWhen({ adapter, tokenkeep }) {
        call ??= callOf(adapter) ?? startCall(session);
        return tokenkeep !== false;
      },
      fulfilled(config) {
        if (!callOf(config.adapter))
          config.adapter = wrap(config.adapter, call ?? startCall(session));
        return config;
      },
    };
  });
  attached.add(http);

  return () => {
    if (!isAttached) return;
    isAttached = false;
    attached.delete(http);
    remove();
  };
}
