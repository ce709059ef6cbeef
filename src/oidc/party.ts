// A session and its OpenID provider, as the sign-in functions use them.
import { check } from "../checks.js";
import { LoginRequiredError, TokenkeepError } from "../errors.js";
import type { Fetch } from "../http/fetch.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { loggedOutAfter } from "../record/continuity.js";
import { type Internals, internalsOf } from "../session/internals.js";
import type { Session } from "../session/session.js";
import { within } from "../wait.js";
import { discoveryError, type Server } from "./discovery.js";
import { type Relation, relations } from "./oidc.js";

export type AnySession = Session<never, unknown>;

export interface Party extends Relation {
  session: AnySession;
  internals: Internals;
  /** Runs `work` with the session's `fetch`, and under its `timeout`. */
  ask<T>(work: (fetch: Fetch, signal: AbortSignal) => Promise<T>, signal?: AbortSignal): Promise<T>;
  server(signal?: AbortSignal): Promise<Server>;
  /** It throws if somebody has logged out since a sign-in began, at `began` in Unix milliseconds. */
  checkNoLogoutSince(began: number): Promise<void>;
}

export function partyOf(session: AnySession): Party {
  const internals = internalsOf(session);
  const relation = relations.of(internals.provider);
  check(relation, "session", "made with the provider oidc()");
  const ask: Party["ask"] = (work, parent) =>
    within(
      internals.timeout,
      (signal) =>
        work((url, init) => fetchWithinOrigin(internals.fetch, url, { ...init, signal }), signal),
      parent,
    );
  return {
    ...relation,
    session,
    internals,
    ask,
    async checkNoLogoutSince(began) {
      await session.getTokens();
      if (loggedOutAfter(internals.state(), began, Date.now())) {
        throw new LoginRequiredError("no-tokens", "A logout came after this sign-in began.");
      }
    },
    server: (signal) =>
      ask(relation.metadata, signal).catch((thrown) => {
        signal?.throwIfAborted();
        throw thrown instanceof TokenkeepError ? thrown : discoveryError(relation.issuer, thrown);
      }),
  };
}
