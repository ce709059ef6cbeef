// The session's own `credentials`. Once the server has rejected them, more tries could lock the account.
import { messageOf, TokenkeepError } from "../../errors.js";
import type { Outcome } from "../../providers/outcome.js";
import type { Credentials, Provider } from "../../providers/provider.js";
import { durationOf } from "../../record/backoff.js";
import { fingerprint } from "../../record/identity.js";
import type { State } from "../../record/state.js";
import { areRepeatable, lastingPartOf } from "../../replies/credentials.js";
import { isRejection } from "../../replies/verdict.js";
import { within } from "../../wait.js";
import type { Context } from "../context.js";

/** An object, or a function that returns one. `undefined` from the function means "none now". */
export type CredentialsSource<C extends Credentials = Credentials> =
  C | (() => C | undefined | Promise<C | undefined>);

export interface AutomaticLogin {
  get(): Promise<Credentials | undefined>;
  mayTry(credentials: Credentials, state: State): boolean;
  /** Whether the server rejected the credentials when this session last sent them. */
  wasRejected(): boolean;
  noteOutcome(credentials: Credentials, outcome: Outcome): void;
}

/** After this many rejections in a row, even a corrected password waits for the back-off. */
const FREE_CORRECTIONS = 3;

/**
 * Tells a corrected name or password from the one that was rejected. It is stored, so it has only
 * ten bits: one in a thousand of all passwords has the same checksum. The full stop at the end mixes
 * the last letter into those bits.
 */
export function checksumOf(provider: Provider, credentials: Credentials): number {
  const { secrets, traits } = provider;
  return fingerprint(`${[lastingPartOf(credentials), secrets, traits?.loginURL]}.`) >>> 22;
}

export function createAutomaticLogin(context: Context, source: CredentialsSource): AutomaticLogin {
  /** What this session has had rejected, as text, since the caller may change its object in place. */
  let rejected: string | undefined;
  const read = () => (typeof source === "function" ? source() : source);

  return {
    get: () =>
      within(context.timeout, read).catch((thrown) => {
        const message = `\`credentials\` failed: ${messageOf(thrown)}`;
        throw new TokenkeepError("auth-unavailable", message);
      }),
    mayTry(credentials, { throttles }) {
      if (JSON.stringify(credentials) === rejected) return false;
      const backoff = throttles?.credentials;
      if (!backoff) return true;
      const isCorrected = backoff.checksum !== checksumOf(context.provider, credentials);
      if (isCorrected && backoff.failures <= FREE_CORRECTIONS) return true;
      // Credentials that differ, if only by a nonce or a one-time code, wait as after an outage.
      const isIdentical = !isCorrected && areRepeatable(credentials);
      const duration = isIdentical ? backoff.duration : durationOf("outage", backoff.failures);
      return !context.store.timeLeft({ ...backoff, duration });
    },
    wasRejected: () => !!rejected,
    noteOutcome(credentials, { verdict }) {
      rejected = isRejection(verdict) ? JSON.stringify(credentials) : undefined;
    },
  };
}
