import { type Fetch, globalFetch } from "../http/fetch.js";
import { internalsOf } from "../session/internals.js";
import { withAuth } from "./auth.js";
import { type CallInit, type Send, unpack } from "./call.js";
import { type CallOptions, type ClientOptions, checkCallOptions } from "./options.js";
import { withRetry } from "./retry.js";
import { withTimeout } from "./timeout.js";

export type Pipeline = (input: Parameters<Fetch>[0], init: CallInit) => Promise<Response>;

/** The layers that a call goes down through: retry, auth, middleware, timeout, transport. */
export function createPipeline(options: ClientOptions): Pipeline {
  const session = internalsOf(options.session);
  const transport = withTimeout(options.fetch ?? globalFetch, options.timeout);

  const belowMiddleware: Fetch = async (input, init) => {
    const { freshen } = (init ?? {}) as CallInit;
    if (!freshen || typeof input !== "string") return transport(input, init);
    return transport(...(await freshen(input, init as CallInit)));
  };

  function build(use: CallOptions["use"]): Send {
    const next = use?.reduceRight((inner, wrap) => wrap(inner), belowMiddleware) ?? transport;
    return withRetry(withAuth(options, next));
  }

  const usual = build(options.use);

  function send(url: string, init: CallInit): Promise<Response> {
    checkCallOptions(init);
    const waitsForLogin = init.whenLoginRequired === "wait";
    const call = { url, init, ticket: session.ticket({ signal: init.signal, waitsForLogin }) };
    return (init.use === options.use ? usual : build(init.use))(call);
  }

  return (input, init) =>
    input instanceof Request
      ? unpack(input, init).then((unpacked) => send(input.url, unpacked))
      : send(`${input}`, init);
}
