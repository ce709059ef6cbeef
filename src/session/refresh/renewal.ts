// The renewal loop: wait for the lease, ask `nextStep` what to do, do it, and look again.
import { LoginRequiredError, type LoginRequiredReason, TokenkeepError } from "../../errors.js";
import { withReply } from "../../providers/login-reply.js";
import { errorOf, type Failure } from "../../providers/outcome.js";
import { compare, identityInCredentials } from "../../record/identity.js";
import {
  type Attempt,
  canRefresh,
  isLoginDue,
  nextStep,
  type Step,
  type Trigger,
} from "../../record/next-step.js";
import { quarantineBackoff } from "../../record/probe.js";
import type { State } from "../../record/state.js";
import { isExpired, sameGeneration } from "../../record/tokens.js";
import { ended } from "../../record/transitions.js";
import { isRejection } from "../../replies/verdict.js";
import { type Context, checkOpen } from "../context.js";
import { afterFailure, beforeAttempt, toSeconds } from "../events/log-lines.js";
import { attemptLogin, attemptRefresh, type Result } from "./attempts.js";
import { isUnchanged } from "./lease.js";

const PASTED_ADVICE = "If you store a new token by hand, change or remove the old expiry too.";

/** A login that has only ended has not been replaced, and its reason is still to be reported. */
function isReplaced(state: State, initial: State): boolean {
  return state.tokens ? !sameGeneration(state, initial) : state.generation !== initial.generation;
}

/**
 * Replaces the present tokens, once for all instances. It returns when the record has new tokens,
 * whoever stored them, or when there is nothing that it may try.
 */
export async function renew(context: Context, trigger: Trigger): Promise<void> {
  const { provider, store, leases, events, automaticLogin } = context;
  // The server must be sent the latest cookies. They may also be all that a call needs.
  const flushing = context.jar?.flush();
  if (flushing) {
    await flushing;
    if (trigger === "needed") return;
  }
  const initial = store.state;
  let mayProbe = true;
  let mayLogIn = !!automaticLogin;
  /** The last rejection that this renewal has met, and the reason that it gives to the caller. */
  let rejection: Failure | undefined;
  let ownReason: LoginRequiredReason | undefined;

  function reasonFor({ tokens, refused, ended }: State): LoginRequiredReason {
    if (ownReason) return ownReason;
    if (refused) return "refresh-refused";
    return tokens ? "expired" : (ended ?? "no-tokens");
  }

  /** Throws if the caller should see the failure. Otherwise the loop goes on to the next step. */
  function handleResult(attempt: Attempt, result: Result): void {
    if (result === "superseded") {
      events.log("wait: another tab or process was first, or the login has changed.");
      return;
    }
    if (attempt === "login") mayLogIn = false;
    else if (attempt !== "refresh") mayProbe = false;
    if (result === "stored") return;

    const { state } = store;
    events.log(afterFailure(attempt, result, state));
    if (isRejection(result.verdict) || (attempt === "refresh" && state.refused)) {
      rejection = result;
      if (attempt === "login") ownReason = "credentials-refused";
      if (attempt === "cookie" && trigger === "forced") ownReason = "refresh-refused";
    } else if (attempt !== "quarantined token" && attempt !== "access token") {
      const error = errorOf(result);
      events.report(error);
      if (!mayLogIn || !isLoginDue(state)) throw error;
    }
  }

  async function logIn(seen: State): Promise<void> {
    const skip = (why: string) => {
      mayLogIn = false;
      events.log(`do not log in: ${why}.`);
    };
    const credentials = await automaticLogin?.get();
    if (!credentials) return skip("`credentials` gave none");
    if (!automaticLogin?.mayTry(credentials, seen)) {
      ownReason = "credentials-refused";
      return skip("these `credentials` were rejected before. login() tries them at once");
    }
    const isOtherUsers = compare(seen, identityInCredentials(credentials)) === "different";
    if (isOtherUsers && canRefresh(provider, seen)) {
      return skip("another user's login may still be renewed");
    }
    events.log(beforeAttempt("login", trigger, seen, Date.now()));
    handleResult("login", await attemptLogin(context, seen, credentials));
  }

  /** Ends the login, and throws unless another instance has changed the record first. */
  async function end(seen: State): Promise<void> {
    const reason = reasonFor(seen);
    const isNew = reason !== "no-tokens" && reason !== seen.ended;
    // A token that a person put into a file may be their only copy, so the file is left alone.
    if (reason === "expired" && !seen.generation) {
      const advice = isExpired(seen, Date.now()) ? PASTED_ADVICE : undefined;
      store.override(ended({ ...seen, detail: seen.detail ?? advice }, reason));
    } else if (isNew) {
      await store.update((state) => (isUnchanged(state, seen) ? ended(state, reason) : state));
    }
    const { tokens, ended: stored = "no-tokens", detail } = store.state;
    if (tokens || stored !== reason) return;
    if (isNew) events.log(`end (${reason}): nothing is left to renew with. ${detail ?? ""}`.trim());
    events.requireLogin(reason);
    throw withReply(new LoginRequiredError(reason, detail ?? rejection?.message), rejection);
  }

  async function perform(step: Exclude<Step, "stop">, seen: State): Promise<void> {
    if (step === "login") return logIn(seen);
    if (step === "end") return end(seen);
    if (step === "back-off") {
      const seconds = toSeconds(store.timeLeft(seen.backoff));
      events.log(`wait ${seconds} s, and fail calls meanwhile: ${seen.detail}`);
      throw new TokenkeepError("auth-unavailable", `${seen.detail} Try again in ${seconds} s.`);
    }
    if (step === "keep") {
      const why = "There is nothing to renew the token with. It stays in use while it works.";
      events.log(`keep the token: ${why}`);
      throw withReply(new LoginRequiredError(reasonFor(seen), why), rejection);
    }
    events.log(beforeAttempt(step, trigger, seen, Date.now()));
    handleResult(step, await attemptRefresh(context, seen, step === "refresh" ? undefined : step));
  }

  // Taking the lease checks the record anyway. Any other decision needs a new read.
  if (initial.lease || initial.backoff || !canRefresh(provider, initial)) await store.sync();

  let awaitedLease: string | undefined;
  while (!isReplaced(store.state, initial)) {
    checkOpen(context);
    const state = store.state;
    const { lease } = state;
    const isLeased = lease && !(await leases.isAbandoned(lease));
    if (isLeased && trigger === "early") return;
    if (store.state !== state) continue;
    if (isLeased) {
      if (awaitedLease !== lease.id) events.log("wait: another tab or process is renewing.");
      awaitedLease = lease.id;
      await leases.wait(lease);
      continue;
    }
    const step = nextStep({
      trigger,
      provider,
      initial,
      state,
      mayProbe,
      mayLogIn,
      now: Date.now(),
      restores: context.restores,
      isBackingOff: store.timeLeft(state.backoff) > 0,
      isQuarantineBackingOff: store.timeLeft(quarantineBackoff(state, trigger === "needed")) > 0,
    });
    if (step === "stop") return;
    await perform(step, state);
  }
}
