// Sends a request once, through the instance's adapter.
import type { AxiosAdapter, AxiosResponse, InternalAxiosRequestConfig as Config } from "axios";
import { obstacleTo } from "../client/replay.js";
import { isStream } from "../http/body.js";
import { TokenkeepError } from "../index.js";
import type { Setup } from "./call.js";
import { hideEcho, hideInError, hideRequest } from "./errors.js";
import { noteXhrRedirect, type Redirects, watchRedirects } from "./redirects.js";
import { saysExpired, toHeaders } from "./reply.js";

export interface Attempt {
  /** It is there with an error too, if the server has answered. */
  response: AxiosResponse | undefined;
  /** It is absent if the adapter has resolved. */
  failure: { error: unknown } | undefined;
  isExpired: boolean;
  /** The request's body is a stream, or a server may have carried it out before a redirect. */
  isFinal: boolean;
}

/** The form-data package makes streams of the old kind, which have only `pipe`. */
export function hasStream({ data }: Config): boolean {
  return typeof data?.pipe === "function" || isStream(data);
}

function cannotBeResent(config: Config, { hops }: Redirects): boolean {
  const init = { method: config.method, headers: toHeaders(config.headers) };
  return hasStream(config) || !!obstacleTo({ init, hops });
}

/** It throws only tokenkeep's own errors. */
export async function attempt(
  setup: Setup,
  send: AxiosAdapter,
  config: Config,
  token = "",
): Promise<Attempt> {
  const { http, signer, options } = setup;
  const signed = signer.sign(config, token);
  const redirects = watchRedirects(setup, signed, token);
  const result: Attempt = {
    response: undefined,
    failure: undefined,
    isExpired: false,
    isFinal: false,
  };
  try {
    result.response = await send(signed);
  } catch (error) {
    const fields = Object(error);
    if (fields.cause instanceof TokenkeepError) throw fields.cause;
    hideInError(error, config, token);
    // A stream that has been sent would still lead to the request and its headers.
    if (config.data?.readableEnded) config.data.unpipe?.();
    // The fetch adapter of axios 1.7 wraps its own error.
    const { response = fields.cause?.response } = fields;
    result.response = response?.status ? response : undefined;
    result.failure = { error };
  }

  const { response } = result;
  if (!response) return result;
  // A retry sends this config again, and apps compare it with the one that they have seen before.
  response.config = config;
  if (response.status === 401 || options.isExpired) {
    noteXhrRedirect(setup, signed, response, redirects);
    result.isExpired =
      !redirects.hasLostToken &&
      (await saysExpired(response, () => http.getUri(config), redirects, options.isExpired));
    result.isFinal = result.isExpired && cannotBeResent(config, redirects);
  }
  const isError = result.failure || result.isExpired || response.status >= 400;
  if (isError) hideEcho(response, token);
  hideRequest(response, token);
  return result;
}
