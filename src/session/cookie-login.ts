// A `keepalive` request cannot be called back: Chromium lets it go on after an abort. So a refresh
// that is on its way during a login would set the earlier user's cookie over the new one.
import type { Outcome } from "../providers/outcome.js";
import { deadline, ignore } from "../wait.js";
import type { SharedCookie } from "./shared-cookie.js";

/** A little longer than a dead page's refresh is waited for. */
const LONGEST_WAIT = 2500;

/**
 * Sends a login when no refresh is on its way. If one takes too long, the login goes first, and
 * `mend` is called once that refresh has landed, before any other can leave.
 */
export async function loginInTurn(
  cookie: SharedCookie,
  send: () => Promise<Outcome>,
  mend: () => Promise<void>,
): Promise<Outcome> {
  const patience = deadline(LONGEST_WAIT);
  const inTurn = await cookie.takeTurn(send, patience.signal, true).catch(ignore);
  patience.clear();
  if (inTurn) return inTurn;

  const sending = send();
  const afterLanding = async () => {
    if (!(await sending).verdict) await mend();
  };
  cookie.takeTurn(afterLanding, new AbortController().signal, true).catch(ignore);
  return sending;
}
