import type { Fetch } from "../http/fetch.js";
import { unpack } from "../http/request.js";
import { withAuth } from "./auth.js";
import type { Call, CallInit, NewCall } from "./call.js";
import { addIdempotencyKey } from "./idempotency.js";
import { type CallOptions, type ClientOptions, checkCallOptions } from "./options.js";
import { withRetry } from "./retry.js";
import { createTransport } from "./transport.js";

export type Pipeline = (
  call: NewCall,
  input: Parameters<Fetch>[0],
  init: CallInit,
) => Promise<Response>;

/** The layers that a call goes down through: retry, auth, middleware, timeout and `fetch`. */
export function createPipeline(options: ClientOptions): Pipeline {
  const build = (use: CallOptions["use"]) =>
    withRetry(withAuth(options, createTransport(options, use)));
  const usual = build(options.use);

  function start(call: Call, url: string, init: CallInit): Promise<Response> {
    checkCallOptions(init);
    addIdempotencyKey(init, options.idempotencyKey);
    call.url = url;
    call.init = init;
    call.hops = [];
    call.signal = init.signal;
    call.waitsForLogin = init.whenLoginRequired === "wait" && init.auth !== "optional";
    return (init.use === options.use ? usual : build(init.use))(call);
  }

  return (call, input, init) =>
    input instanceof Request
      ? unpack(input, init).then((unpacked) => start(call as Call, input.url, unpacked))
      : start(call as Call, `${input}`, init);
}
