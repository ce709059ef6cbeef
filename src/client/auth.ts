import { LoginRequiredError, TokenkeepError } from "../errors.js";
import { discard } from "../http/body.js";
import { pageURL } from "../http/url.js";
import type { State } from "../record/state.js";
import { CLOCK_SKEW, sameGeneration, timeUntilValid } from "../record/tokens.js";
import { beginCall } from "../session/access/call-context.js";
import { contextOf } from "../session/context.js";
import { abortable, sleep } from "../wait.js";
import { createAttacher } from "./attach.js";
import { attempt } from "./attempt.js";
import type { Call, Send } from "./call.js";
import type { ClientOptions } from "./options.js";
import { createOriginTest } from "./origins.js";
import { markRejected } from "./rejection.js";
import { createThrottle } from "./renewal-throttle.js";
import { canBeResent, decideReplay, LOG_LINES } from "./replay.js";
import { createResponseHandler } from "./response-handler.js";
import type { Transport } from "./transport.js";

const NOT_SENT = { sentWith: undefined, extras: undefined, isExpired: false };

/** Adds the token. If the response says that it has expired, renews it and sends the call once more. */
export function withAuth(options: ClientOptions, plainTransport: Transport): Send {
  const context = contextOf(options.session);
  const { store, tokens, events, pending } = context;
  const throttle = createThrottle(context);
  const isOurs = createOriginTest(options);
  const attacher = createAttacher(options.attach, context.provider);
  const transport =
    context.provider.traits?.csrf?.wrap(plainTransport, context, isOurs) ?? plainTransport;
  const sender = { context, transport, attacher, isOurs };
  const responses = createResponseHandler(options, context, isOurs, !!attacher.query);

  /**
   * A failure of this renewal is the session's to report. Thrown from here, it would tell the caller
   * that the request was not carried out.
   */
  async function renewForLaterCalls(call: Call, rejected: State): Promise<void> {
    const { signal } = call;
    await tokens
      .get(beginCall(context, { signal, rejected }))
      // No replay shows whether the new token helps, so this counts as a renewal that did not.
      .then((state) => throttle.failed(call, state))
      .catch(() => signal?.throwIfAborted());
  }

  async function send(call: Call): Promise<Response> {
    // A browser's cache keeps the header too, and would show it to the next user.
    const usesCache = (call.init.cache ?? "default") === "default";
    if (options.tokenHeader && usesCache && pageURL()) call.init.cache = "no-store";
    /** The rejection of this call is what made the tokens be renewed. */
    let causedRenewal = false;
    let hasWaited = false;
    for (;;) {
      const first = tokens.ifReady(call) ?? (await tokens.get(call));
      const extras = responses.extrasOf(first);
      call.extras = extras && { ...extras };
      const sentAt = Date.now();
      const response = await attempt(sender, call, first);
      const state = call.sentWith ?? first;
      call.isExpired =
        responses.matters(response, call) &&
        (await responses.handle(response, call, state, extras));
      if (!call.isExpired) {
        const writing = throttle.succeeded(call, causedRenewal);
        if (writing) await writing;
        return response;
      }

      const date = response.headers.get("date");
      const validIn = hasWaited ? 0 : timeUntilValid(state, "access_token", sentAt, date);
      if (causedRenewal && !validIn) await throttle.failed(call, state);
      const isCurrent = sameGeneration(state, store.state);
      const decision = decideReplay(call, {
        validIn,
        isRefreshEarly:
          isCurrent && timeUntilValid(state, "refresh_token", sentAt, date) > CLOCK_SKEW,
        isThrottled: isCurrent && throttle.blocks(call),
      });
      if (decision !== "replay") events.log(LOG_LINES[decision]);
      if (decision === "renew-only" && isCurrent) await renewForLaterCalls(call, state);
      if (decision === "too-early" || decision === "give-up" || decision === "renew-only") {
        return markRejected(response);
      }

      discard(response);
      if (decision === "wait") {
        hasWaited = true;
        await sleep(validIn, call.signal);
        continue;
      }
      call.rejected = state;
      if (decision === "ask-for-body") {
        await tokens.get(call);
        throw new TokenkeepError(
          "body-not-replayable",
          "The token was renewed, but a stream cannot be sent twice. Call again with a new one.",
        );
      }
      call.wasReplayed = true;
      causedRenewal = isCurrent;
    }
  }

  function sendWithoutToken(call: Call): Promise<Response> {
    const sending = transport(call, call.url, call.init, {});
    if (!context.strategy.onLateResponse || !isOurs(call.url)) return sending;
    // A browser sends the session's cookie all the same, and takes the one that comes back.
    const { state } = store;
    return sending.finally(() => state.tokens && responses.checkIfLate(state));
  }

  /** Whether somebody is logged in, once that is known. It fires no event. */
  async function hasLogin(): Promise<boolean> {
    await Promise.all([events.status.ready(), pending.settled("login", "logout", "write")]);
    return events.status.snapshot().status === "logged-in";
  }

  async function sendIfLoggedIn(call: Call): Promise<Response> {
    // Once a call has been sent as a user's, its retry is that user's too.
    const isUsers =
      call.sentWith || tokens.ifReady(call) || (await abortable(hasLogin(), call.signal));
    if (!isUsers) return sendWithoutToken(call);
    return send(call).catch((thrown) => {
      // With `no-tokens`, a logout or another user's login has stopped the call.
      const isOver = thrown instanceof LoginRequiredError && thrown.reason !== "no-tokens";
      if (!isOver || (call.sentWith && !canBeResent(call))) throw thrown;
      return sendWithoutToken(Object.assign(call, NOT_SENT));
    });
  }

  return (call) => {
    const { url, init } = call;
    const isAnonymous = init.auth === false || init.headers.has(attacher.header) || !isOurs(url);
    if (isAnonymous) return sendWithoutToken(call);
    return init.auth === "optional" ? sendIfLoggedIn(call) : send(call);
  };
}
