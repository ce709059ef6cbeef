// A session and its OpenID provider, as the sign-in functions use them.
import { check } from "../checks.js";
import { LoginRequiredError, TokenkeepError } from "../errors.js";
import type { Fetch } from "../http/fetch.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { loggedOutAfter } from "../record/same-user.js";
import { type Context, contextOf } from "../session/context.js";
import type { Session } from "../session/session.js";
import { within } from "../wait.js";
import { discoveryError, type Server } from "./discovery.js";
import type { ClientConfig, OidcTraits } from "./oidc.js";

export type AnySession = Session<never, unknown>;

export interface OidcClient extends ClientConfig {
  session: AnySession;
  context: Context;
  /** Runs `work` with the session's `fetch`, and under its `timeout`. */
  ask<T>(work: (fetch: Fetch, signal: AbortSignal) => Promise<T>, signal?: AbortSignal): Promise<T>;
  server(signal?: AbortSignal): Promise<Server>;
  /** It throws if somebody has logged out since a sign-in began, at `began` in Unix milliseconds. */
  checkNoLogoutSince(began: number): Promise<void>;
}

export function clientOf(session: AnySession): OidcClient {
  const context = contextOf(session);
  const config = (context.provider.traits as Partial<OidcTraits> | undefined)?.oidc?.();
  check(config, "session", "made with the provider oidc()");
  const ask: OidcClient["ask"] = (work, parent) =>
    within(
      context.timeout,
      (signal) =>
        work((url, init) => fetchWithinOrigin(context.fetch, url, { ...init, signal }), signal),
      parent,
    );
  return {
    ...config,
    session,
    context,
    ask,
    async checkNoLogoutSince(began) {
      await session.getTokens();
      if (loggedOutAfter(context.store.state, began, Date.now())) {
        throw new LoginRequiredError("no-tokens", "A logout came after this sign-in began.");
      }
    },
    server: (signal) =>
      ask(config.metadata, signal).catch((thrown) => {
        signal?.throwIfAborted();
        throw thrown instanceof TokenkeepError ? thrown : discoveryError(config.issuer, thrown);
      }),
  };
}
