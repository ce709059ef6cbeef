import { LoginRequiredError } from "../errors.js";
import { randomId } from "../random-id.js";
import type { State } from "../record/state.js";
import { STAND_IN } from "../record/tokens.js";
import { internalsOf } from "../session/internals.js";
import type { Session } from "../session/session.js";

export interface Answer {
  status: number;
  body: object;
  /** The lender's state, if the answer holds its token. */
  state?: State;
}

/** Faults that a test has switched on, for its own loans alone. */
export interface Faults {
  /** Until when renewals fail, on the monotonic clock. */
  failUntil: number;
  refuse: boolean;
}

/**
 * Lends a session's access token to a borrower, such as a browser context. The borrower gets a
 * stand-in for the refresh token, so only the lender can ever spend the real one.
 */
export interface Loan {
  standIn: string;
  /** The lender's present tokens. It logs in if it has to. */
  lend(): Promise<Answer>;
  /** Answers a refresh request, as a token endpoint would. */
  renew(): Promise<Answer>;
  /** The borrower's token was expired by a test, so the next request says nothing about the real one. */
  forget(): void;
}

const failure = (status: number, error: string, error_description: string): Answer => ({
  status,
  body: { error, error_description },
});

export function createLoan(session: Session<never, unknown>, faults: Faults): Loan {
  const lender = internalsOf(session);
  const standIn = STAND_IN + randomId();
  let lent: State | undefined;

  async function lend(rejected?: State): Promise<Answer> {
    const ticket = lender.ticket();
    if (rejected) ticket.turnDown(rejected);
    const state = await ticket.obtain();
    lent = state;
    const body = {
      access_token: state.tokens?.access_token,
      [state.refreshField ?? "refresh_token"]: standIn,
      expires_in: state.expires && Math.max(state.expires - Date.now(), 1) / 1000,
    };
    return { status: 200, body, state };
  }

  return {
    standIn,
    lend: () => lend(),
    async renew() {
      if (faults.refuse) return failure(400, "invalid_grant", "The test has ended this login");
      if (performance.now() < faults.failUntil) {
        return failure(503, "temporarily_unavailable", "The test makes renewals fail");
      }
      return lend(lent).catch((error: Error) =>
        error instanceof LoginRequiredError
          ? failure(400, "invalid_grant", error.message)
          : failure(503, "temporarily_unavailable", error.message),
      );
    },
    forget() {
      lent = undefined;
    },
  };
}
