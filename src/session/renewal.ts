import { LoginRequiredError, type LoginRequiredReason, TokenkeepError } from "../errors.js";
import { isOffline } from "../http/online.js";
import { errorOf } from "../providers/outcome.js";
import type { Provider } from "../providers/provider.js";
import { timeLeft } from "../record/backoff.js";
import { compare, identityInCredentials } from "../record/identity.js";
import {
  type Attempt,
  canRefresh,
  isLoginDue,
  nextStep,
  type Step,
  type Urgency,
} from "../record/next-step.js";
import type { Backoff, State } from "../record/state.js";
import { isExpired, sameIssue } from "../record/tokens.js";
import { ended } from "../record/transitions.js";
import { isRefused } from "../replies/verdict.js";
import type { Attempts, Result } from "./attempts.js";
import { type Claims, isUnchanged } from "./claim.js";
import type { CookieKeeper } from "./cookie-keeping.js";
import { toSeconds, whyAfter, whyNoLogin, whyRenew } from "./decisions.js";
import type { Events } from "./events.js";
import type { Store } from "./store.js";
import type { Unattended } from "./unattended.js";

export interface RenewalParts {
  store: Store;
  claims: Claims;
  attempts: Attempts;
  events: Pick<Events, "report" | "explain" | "requireLogin">;
  provider: Provider;
  /** Absent without `credentials`. */
  unattended: Unattended | undefined;
  keeper: CookieKeeper | undefined;
  restores: boolean;
  checkOpen(): void;
}

/** What one renewal has done so far. */
interface Progress {
  tried: Set<Attempt>;
  areCredentialsRefused: boolean;
  /** The last claim that it has waited for. */
  awaited?: string;
}

const PASTED_ADVICE = "If you store a new token by hand, change or remove the old expiry too.";

/** Their failure is no news. */
const GUESSES: Attempt[] = ["set-aside", "bearer"];

export function backoffLeft(store: Store, backoff: Backoff | undefined): number {
  // A page that has been loaded since heard no `online` event.
  if (backoff?.cause === "offline" && !isOffline()) return 0;
  return timeLeft(backoff, Date.now(), performance.now() - store.seenAt.backoff);
}

function reasonFor({ tokens, refused, ended }: State, progress: Progress): LoginRequiredReason {
  if (progress.areCredentialsRefused) return "credentials-refused";
  if (refused) return "refresh-refused";
  return tokens ? "expired" : (ended ?? "no-tokens");
}

/** A login that has only ended has not been replaced: its reason is still to be told. */
function isReplaced(state: State, initial: State): boolean {
  return state.tokens ? !sameIssue(state, initial) : state.issue !== initial.issue;
}

/**
 * Replaces the present tokens, once for all realms. It returns when the record has moved on, by
 * whoever's doing, or when there is nothing that it may try.
 */
export async function renew(parts: RenewalParts, urgency: Urgency): Promise<void> {
  const { store, claims, attempts, events, provider, unattended } = parts;
  // The server must be shown the latest cookies. They may also be all that a call needs.
  const flushing = parts.keeper?.flush();
  if (flushing) {
    await flushing;
    if (urgency === "needed") return;
  }
  const initial = store.state;
  const progress: Progress = { tried: new Set(), areCredentialsRefused: false };

  /** A refusal leads on to the next step. So does a failure after which a login is due. */
  function settle(attempt: Attempt, result: Result): void {
    if (result !== "lost") progress.tried.add(attempt);
    if (typeof result !== "string") events.explain(whyAfter(attempt, result));
    else if (result === "lost")
      events.explain("wait: another tab or process was first, or the login has changed.");
    if (typeof result === "string" || GUESSES.includes(attempt) || isRefused(result.verdict))
      return;
    const error = errorOf(result);
    events.report(error);
    if (!unattended || progress.tried.has("login") || !isLoginDue(store.state)) throw error;
  }

  async function logIn(seen: State): Promise<void> {
    const credentials = await unattended?.get();
    const isAllowed = credentials && unattended?.mayTry(credentials);
    // Another user's login that may yet be renewed is not given up for the session's own.
    const wouldDisplace =
      credentials &&
      canRefresh(provider, seen) &&
      compare(seen, identityInCredentials(credentials)) === "different";
    if (!isAllowed || wouldDisplace) {
      events.explain(whyNoLogin(!!credentials, !!isAllowed));
      progress.tried.add("login");
      progress.areCredentialsRefused = !!credentials && !isAllowed;
      return;
    }
    events.explain(whyRenew("login", urgency, seen, Date.now()));
    const result = await attempts.logIn(seen, credentials);
    progress.areCredentialsRefused = typeof result !== "string" && isRefused(result.verdict);
    settle("login", result);
  }

  /** Ends the login, and throws unless another realm has changed the record first. */
  async function end(seen: State): Promise<void> {
    const reason = reasonFor(seen, progress);
    const isNews = reason !== "no-tokens" && reason !== seen.ended;
    // A token that a person put in a file may be their only copy, so the file is left alone.
    if (reason === "expired" && !seen.issue) {
      const advice = isExpired(seen, Date.now()) ? PASTED_ADVICE : undefined;
      store.conceal(ended({ ...seen, detail: seen.detail ?? advice }, reason));
    } else if (isNews) {
      await store.update((state) => (isUnchanged(state, seen) ? ended(state, reason) : state));
    }
    const { tokens, ended: stored = "no-tokens", detail } = store.state;
    if (tokens || stored !== reason) return;
    if (isNews) {
      events.explain(`end (${reason}): nothing is left to renew with. ${detail ?? ""}`.trim());
    }
    events.requireLogin(reason);
    throw new LoginRequiredError(reason, detail);
  }

  async function request(attempt: Exclude<Attempt, "login">, seen: State): Promise<void> {
    const requests = {
      "set-aside": attempts.trySetAside,
      bearer: attempts.tryBearer,
      refresh: attempts.refresh,
      // `refresh()` was asked for, so its refusal is told like any other.
      restore: urgency === "forced" ? attempts.refresh : attempts.restore,
    };
    events.explain(whyRenew(attempt, urgency, seen, Date.now()));
    settle(attempt, await requests[attempt](seen));
  }

  async function perform(step: Exclude<Step, "leave">, seen: State): Promise<void> {
    switch (step) {
      case "login":
        return logIn(seen);
      case "back-off": {
        const seconds = toSeconds(backoffLeft(store, seen.backoff));
        events.explain(
          `wait ${seconds} s, and fail calls meanwhile: the last renewal failed. ${seen.detail}`,
        );
        throw new TokenkeepError("auth-unavailable", `${seen.detail} Try again in ${seconds} s.`);
      }
      case "keep":
        events.explain("keep the token: it is valid, and nothing can renew it.");
        throw new LoginRequiredError(
          reasonFor(seen, progress),
          "There is nothing to renew the token with. It stays in use while it works.",
        );
      case "end":
        return end(seen);
      default:
        return request(step, seen);
    }
  }

  // Taking the claim checks the record anyway. Any other decision needs a fresh one.
  if (initial.claim || initial.backoff || !canRefresh(provider, initial)) await store.sync();

  while (!isReplaced(store.state, initial)) {
    parts.checkOpen();
    const seen = store.state;
    if (seen.claim && !(await claims.isFree(seen))) {
      if (urgency === "early") return;
      if (progress.awaited !== seen.claim.id)
        events.explain("wait: another tab or process is renewing.");
      progress.awaited = seen.claim.id;
      await claims.wait(seen);
    } else if (store.state === seen) {
      const step = nextStep({
        urgency,
        provider,
        initial,
        state: seen,
        now: Date.now(),
        isBackingOff: backoffLeft(store, seen.backoff) > 0,
        isSetAsideBackingOff: backoffLeft(store, seen.aside?.backoff) > 0,
        hasCredentials: !!unattended,
        restores: parts.restores,
        tried: progress.tried,
      });
      if (step === "leave") return;
      await perform(step, seen);
    }
  }
}
