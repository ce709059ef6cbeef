import { check, checkChoice, checkFunction } from "../checks.js";
import type { Attach, Reply, Session } from "../index.js";

/** A response as `isExpired` sees it, before the instance's interceptors and `transformResponse`. */
export interface AxiosReply extends Reply {
  /** The same as `body`, under the name that axios has for it. */
  data: unknown;
}

/** Options of {@link attachSession}. */
export interface AttachSessionOptions {
  /** The session whose token is sent. */
  session: Session<never, unknown>;
  /** Where the token may go. Default: the origin of the instance's `baseURL`, else the page's. */
  origins?: readonly (string | URL)[] | undefined;
  /** How the token is sent. Default `Authorization: Bearer`. */
  attach?: Attach | undefined;
  /** Whether a response means "token expired". Default: a 401 that a new token could fix. */
  isExpired?: { test(reply: AxiosReply): unknown }["test"] | undefined;
  /** `"wait"` holds a call until someone logs in, in any tab or process. Default `"reject"`. */
  whenLoginRequired?: "reject" | "wait" | undefined;
}

const NAMES = ["session", "origins", "attach", "isExpired", "whenLoginRequired"];

export function checkOptions(options: AttachSessionOptions): void {
  check(options?.session, "session", "the result of createSession(), given as { session }");
  for (const name of Object.keys(options)) {
    check(NAMES.includes(name), name, `left out. The options are ${NAMES.join(", ")}`);
  }
  check(Array.isArray(options.origins ?? []), "origins", "a list of where the token may go");
  checkFunction("isExpired", options.isExpired);
  checkChoice("whenLoginRequired", options.whenLoginRequired, "reject", "wait");
}
