// Sends a request once, through the instance's adapter.
import type { AxiosResponse, InternalAxiosRequestConfig as Config } from "axios";
import { obstacleTo } from "../client/replay.js";
import { TokenkeepError } from "../index.js";
import type { Adapter } from "./adapter.js";
import { type BodyCopy, hasStream, replaceBody } from "./body.js";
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

/** What all attempts of one call have in common. */
export interface Outgoing {
  adapter: Adapter;
  config: Config;
  bodyCopy: BodyCopy | undefined;
  wasSent: boolean;
}

function cannotBeResent({ config, bodyCopy }: Outgoing, { hops }: Redirects): boolean {
  const init = { method: config.method, headers: toHeaders(config.headers) };
  return (hasStream(config) && !bodyCopy) || !!obstacleTo({ init, hops });
}

/** It throws only tokenkeep's own errors. */
export async function attempt(setup: Setup, outgoing: Outgoing, token = ""): Promise<Attempt> {
  const { http, signer, options } = setup;
  const { adapter, config, bodyCopy } = outgoing;
  const signed = signer.sign(config, token);
  if (outgoing.wasSent && bodyCopy) replaceBody(signed, bodyCopy);
  outgoing.wasSent = true;
  const redirects = watchRedirects(setup, adapter, signed, token);
  const result: Attempt = {
    response: undefined,
    failure: undefined,
    isExpired: false,
    isFinal: false,
  };
  try {
    result.response = await adapter.send(signed);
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
    result.isFinal = result.isExpired && cannotBeResent(outgoing, redirects);
  }
  const isError = result.failure || result.isExpired || response.status >= 400;
  if (isError) hideEcho(response, token);
  hideRequest(response, token);
  return result;
}
