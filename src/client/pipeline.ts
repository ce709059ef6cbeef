import type { Fetch } from "../http/fetch.js";
import { unpack } from "../http/request.js";
import { type Entry, internalsOf } from "../session/internals.js";
import { withAuth } from "./auth.js";
import type { Call, CallInit } from "./call.js";
import { addIdempotencyKey } from "./idempotency.js";
import { type CallOptions, type ClientOptions, checkCallOptions } from "./options.js";
import { withRetry } from "./retry.js";
import { createWire } from "./wire.js";

type Caller = Pick<Call, "isNative" | "findings"> & { entry: Entry };

export type Pipeline = (
  input: Parameters<Fetch>[0],
  init: CallInit,
  caller: Caller,
) => Promise<Response>;

/** The layers that a call goes down through: retry, auth, middleware, timeout, transport. */
export function createPipeline(options: ClientOptions): Pipeline {
  const session = internalsOf(options.session);
  const build = (use: CallOptions["use"]) => withRetry(withAuth(options, createWire(options, use)));
  const usual = build(options.use);

  function start(
    url: string,
    init: CallInit,
    { isNative, findings, entry }: Caller,
  ): Promise<Response> {
    checkCallOptions(init);
    addIdempotencyKey(init, options.idempotencyKey);
    const waitsForLogin = init.whenLoginRequired === "wait";
    const ticket = session.ticket({ signal: init.signal, waitsForLogin, entry });
    const send = init.use === options.use ? usual : build(init.use);
    return send({ url, init, ticket, isNative, findings, hops: [], wasReplayed: false });
  }

  return (input, init, caller) =>
    input instanceof Request
      ? unpack(input, init).then((unpacked) => start(input.url, unpacked, caller))
      : start(`${input}`, init, caller);
}
