import { discard } from "../http/body.js";
import { pageURL } from "../http/url.js";
import { contextOf } from "../session/context.js";
import { createAttacher } from "./attach.js";
import { attempt } from "./attempt.js";
import type { Call, Send } from "./call.js";
import { ifLoggedIn } from "./optional-auth.js";
import type { ClientOptions } from "./options.js";
import { createOriginTest } from "./origins.js";
import { obstacleTo } from "./replay.js";
import { createReplayLoop } from "./replay-loop.js";
import { checkIfLate, createResponseHandler } from "./response-handler.js";
import type { Transport } from "./transport.js";

const NOT_SENT = { sentWith: undefined, extras: undefined, isExpired: false };

/** Adds the token. If the response says that it has expired, renews it and sends the call once more. */
export function withAuth(options: ClientOptions, plainTransport: Transport): Send {
  const context = contextOf(options.session);
  const isOurs = createOriginTest(options);
  const attacher = createAttacher(options.attach, context.provider);
  const transport =
    context.provider.traits?.csrf?.wrap(plainTransport, context, isOurs) ?? plainTransport;
  const sender = { context, transport, attacher, isOurs };
  const responses = createResponseHandler(options, context, isOurs, !!attacher.query);

  const send = createReplayLoop<Call, Response>(context, {
    attempt(call, state) {
      // A browser's cache keeps the header too, and would show it to the next user.
      const usesCache = (call.init.cache ?? "default") === "default";
      if (options.tokenHeader && usesCache && pageURL()) call.init.cache = "no-store";
      call.sentExtras = responses.extrasOf(state);
      call.extras = call.sentExtras && { ...call.sentExtras };
      return attempt(sender, call, state);
    },
    showsExpiry: (call, response, sentWith) =>
      responses.matters(response, call) && responses.handle(response, call, sentWith),
    routeOf: ({ init, url }) => `${init.method} ${url.split("?")[0]}`,
    obstacleTo,
    dateOf: (response) => response.headers.get("date"),
    discard,
  });

  function sendWithoutToken(call: Call): Promise<Response> {
    const sending = transport(Object.assign(call, NOT_SENT), call.url, call.init, {});
    if (!context.strategy.onLateResponse || !isOurs(call.url)) return sending;
    // A browser sends the session's cookie all the same, and takes the one that comes back.
    const { state } = context.store;
    return sending.finally(() => state.tokens && checkIfLate(context, state));
  }

  const sendIfLoggedIn = ifLoggedIn(context, send, sendWithoutToken, obstacleTo);

  return (call) => {
    const { url, init } = call;
    const isAnonymous = init.auth === false || init.headers.has(attacher.header) || !isOurs(url);
    if (isAnonymous) return sendWithoutToken(call);
    return init.auth === "optional" ? sendIfLoggedIn(call) : send(call);
  };
}
