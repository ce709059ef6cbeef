import { messageOf, TokenkeepError } from "../errors.js";
import type { Credentials } from "../providers/provider.js";
import { within } from "../wait.js";

/** An object, or a function that returns one. `undefined` from the function means "none now". */
export type CredentialsSource<C extends Credentials = Credentials> =
  C | (() => C | undefined | Promise<C | undefined>);

/** The session's own credentials, and the memory of those that the server has refused. */
export interface Unattended {
  /** The refused credentials as JSON. Trying them again could lock the account. */
  refused?: string | undefined;
  get(): Promise<Credentials | undefined>;
}

export function createUnattended(
  source: CredentialsSource | undefined,
  timeout: number,
): Unattended {
  return {
    get: () =>
      within(timeout, () => (typeof source === "function" ? source() : source)).catch((thrown) => {
        throw new TokenkeepError(
          "auth-unavailable",
          `\`credentials\` failed: ${messageOf(thrown)}`,
        );
      }),
  };
}
