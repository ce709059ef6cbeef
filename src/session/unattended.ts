import { messageOf, TokenkeepError } from "../errors.js";
import type { Credentials } from "../providers/provider.js";
import { nextBackoff, timeLeft } from "../record/backoff.js";
import type { Backoff } from "../record/state.js";
import { areEqual, lastingPartOf } from "../replies/credentials.js";
import { within } from "../wait.js";

/** An object, or a function that returns one. `undefined` from the function means "none now". */
export type CredentialsSource<C extends Credentials = Credentials> =
  C | (() => C | undefined | Promise<C | undefined>);

/** The session's own credentials, and the memory of a refusal: more tries could lock the account. */
export interface Unattended {
  get(): Promise<Credentials | undefined>;
  /** Whether these are known to be the session's own, without asking its function. */
  areOwn(credentials: Credentials): boolean;
  mayTry(credentials: Credentials): boolean;
  wereRefused(): boolean;
  noteRefusal(credentials: Credentials): void;
  forgetRefusal(): void;
}

/** So many times, somebody who mends the password need not wait. */
const FREE_CORRECTIONS = 3;

interface Refusal {
  /** Text, since the caller may change its object in place. */
  whole: string;
  lasting: string;
  /** On the monotonic clock. */
  backoff: Backoff;
}

export function createUnattended(source: CredentialsSource, timeout: number): Unattended {
  let refusal: Refusal | undefined;

  return {
    get: () =>
      within(timeout, () => (typeof source === "function" ? source() : source)).catch((thrown) => {
        throw new TokenkeepError(
          "auth-unavailable",
          `\`credentials\` failed: ${messageOf(thrown)}`,
        );
      }),
    areOwn: (credentials) => typeof source !== "function" && areEqual(credentials, source),
    mayTry(credentials) {
      if (!refusal) return true;
      if (JSON.stringify(credentials) === refusal.whole) return false;
      // A new nonce or time stamp is a change too, but seldom a cure.
      const isCorrection = lastingPartOf(credentials) !== refusal.lasting;
      if (isCorrection && refusal.backoff.failures <= FREE_CORRECTIONS) return true;
      return timeLeft(refusal.backoff, performance.now(), 0) === 0;
    },
    wereRefused: () => !!refusal,
    noteRefusal(credentials) {
      refusal = {
        whole: JSON.stringify(credentials),
        lasting: lastingPartOf(credentials),
        backoff: nextBackoff(refusal?.backoff, performance.now()),
      };
    },
    forgetRefusal() {
      refusal = undefined;
    },
  };
}
