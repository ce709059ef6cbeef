import { TokenkeepError } from "../errors.js";
import { discard } from "../http/body.js";
import { pageURL } from "../http/url.js";
import { providerTraits } from "../providers/traits.js";
import type { State } from "../record/state.js";
import { sameIssue } from "../record/tokens.js";
import { internalsOf } from "../session/internals.js";
import { abortable } from "../wait.js";
import { createAftermath } from "./aftermath.js";
import { createAttacher } from "./attach.js";
import { attempt } from "./attempt.js";
import type { Call, Send } from "./call.js";
import { withCsrfHeader } from "./csrf-header.js";
import type { ClientOptions } from "./options.js";
import { createOriginTest } from "./origins.js";
import { markRejected } from "./rejection.js";
import { decideReplay, WHY_NO_REPLAY } from "./replay.js";
import { stormGuardOf } from "./storm.js";
import type { Wire } from "./wire.js";

/** Adds the token, and on a sign that it has expired, renews it and sends the call once more. */
export function withAuth(options: ClientOptions, plainWire: Wire): Send {
  const session = internalsOf(options.session);
  const { provider, cookies } = session;
  const guard = stormGuardOf(session);
  const isOurs = createOriginTest(options);
  const attacher = createAttacher(options.attach, provider);
  const wire = withCsrfHeader(plainWire, session, isOurs);
  const sender = { wire, attacher, isOurs, cookies };
  const aftermath = createAftermath(options, session, isOurs, !!attacher.query);
  const hasExtras = cookies || providerTraits.of(provider)?.csrf;

  /**
   * On a ticket of its own, which waits for no login. A failure is the session's to report: thrown
   * from here, it would tell the caller that the request was not carried out.
   */
  async function renewForLaterCalls({ init }: Call, state: State): Promise<void> {
    const ticket = session.ticket({ signal: init.signal });
    ticket.turnDown(state);
    await ticket.obtain().catch(() => init.signal?.throwIfAborted());
  }

  async function send(call: Call): Promise<Response> {
    const { ticket, findings } = call;
    // A browser's cache keeps the header too, and would show it to the next user.
    const usesCache = (call.init.cache ?? "default") === "default";
    if (options.tokenHeader && usesCache && pageURL()) call.init.cache = "no-store";
    /** Whether this call's own rejection made the tokens be renewed. */
    let causedRenewal = false;
    for (;;) {
      const first = ticket.ready() ?? (await ticket.obtain());
      const extras = hasExtras && session.upkeep.extrasOf(first);
      findings.extras = extras && { ...extras };
      const response = await attempt(sender, call, first);
      const state = findings.sentWith ?? first;
      findings.isExpired =
        aftermath.matters(response, call) &&
        (await aftermath.settle(response, call, state, extras));
      if (!findings.isExpired) {
        guard.accepted(call, causedRenewal);
        return response;
      }

      const isCurrent = sameIssue(state, session.state());
      if (causedRenewal) guard.strike(call, state);
      const decision = decideReplay(call, isCurrent && guard.blocks(call, state));
      if (decision !== "replay") session.explain(WHY_NO_REPLAY[decision]);
      if (decision === "give-up") return markRejected(response);
      if (decision === "renew-only") {
        if (isCurrent && guard.admitsUntested(state)) await renewForLaterCalls(call, state);
        return markRejected(response);
      }

      discard(response);
      ticket.turnDown(state);
      if (decision === "ask-for-body") {
        await ticket.obtain();
        throw new TokenkeepError(
          "body-not-replayable",
          "The token was renewed, but a stream cannot be sent twice. Call again with a new one.",
        );
      }
      call.wasReplayed = true;
      causedRenewal = isCurrent;
    }
  }

  function sendBare(call: Call): Promise<Response> {
    const sending = wire(call, call.url, call.init, {});
    if (!session.upkeep.onLateResponse || !isOurs(call.url)) return sending;
    // A browser sends the session's cookie all the same, and takes the one that comes back.
    const state = session.state();
    return sending.finally(() => state.tokens && aftermath.noteIfLate(state));
  }

  async function sendIfLoggedIn(call: Call): Promise<Response> {
    const { init, findings } = call;
    // Once it has gone out as a user's, a retry is that user's too.
    const hasLogin = findings.sentWith || (await abortable(session.hasLogin(), init.signal));
    return hasLogin ? send(call) : sendBare(call);
  }

  return (call) => {
    const { url, init } = call;
    const isBare = init.auth === false || init.headers.has(attacher.header) || !isOurs(url);
    if (isBare) return sendBare(call);
    return init.auth === "optional" && !call.ticket.ready() ? sendIfLoggedIn(call) : send(call);
  };
}
