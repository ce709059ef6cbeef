import { LoginRequiredError } from "../errors.js";
import { randomId } from "../random-id.js";
import type { State } from "../record/state.js";
import { STAND_IN } from "../record/tokens.js";
import { claimsOf } from "../replies/jwt.js";
import type { Lender } from "./lender.js";
import { fillShape } from "./reply-shape.js";

export interface Answer {
  status: number;
  headers?: Record<string, string>;
  body: unknown;
  /** The lender's state, if the answer holds its token. */
  state?: State;
}

/** Faults that a test has switched on, for its own loans alone. */
export interface Faults {
  /** Until when renewals fail, on the monotonic clock. */
  failUntil: number;
  refuse: boolean;
}

/** How a renewal is answered: with RFC 6749's names, or as the real server would. */
export type Dialect = "standard" | "server's";

/**
 * Lends a session's access token to a borrower, such as a browser context. The borrower gets a
 * stand-in for the refresh token, so only the lender can ever spend the real one.
 */
export interface Loan {
  standIn: string;
  /** The lender's present tokens. It logs in if it has to. */
  lend(): Promise<Answer>;
  /** Answers a refresh request, as a token endpoint would. */
  renew(dialect: Dialect): Promise<Answer>;
  /** The borrower's token was expired by a test, so the next request says nothing about the real one. */
  forget(): void;
}

export const failure = (status: number, error: string, error_description: string): Answer => ({
  status,
  body: { error, error_description },
});

/** An app may read its refresh token's `exp`. So for a JWT, the stand-in is the signature of another. */
export function inFormOf({ tokens }: State, standIn: string): string {
  const claims = claimsOf(tokens?.refresh_token);
  if (!claims) return standIn;
  const parts = [
    { alg: "HS256", typ: "JWT" },
    { iat: claims.iat, exp: claims.exp },
  ];
  return [
    ...parts.map((it) => Buffer.from(JSON.stringify(it)).toString("base64url")),
    standIn,
  ].join(".");
}

export function createLoan(lender: Lender, faults: Faults): Loan {
  const standIn = STAND_IN + randomId();
  let lent: State | undefined;
  let renewing: Promise<Answer> | undefined;

  async function lend(rejected?: State): Promise<Answer> {
    const state = await lender.obtain(rejected);
    lent = state;
    const body = {
      access_token: state.tokens?.access_token,
      [state.refreshField ?? "refresh_token"]: standIn,
      expires_in: state.expires && Math.max(state.expires - Date.now(), 1) / 1000,
    };
    return { status: 200, body, state };
  }

  async function renew(dialect: Dialect): Promise<Answer> {
    if (dialect === "standard") return lend(lent);
    await lender.obtain(lent);
    const shape = await lender.shape();
    const answer = await lend();
    const { state = {} } = answer;
    return { ...answer, ...(shape && fillShape(shape, state, inFormOf(state, standIn))) };
  }

  return {
    standIn,
    lend: () => lend(),
    async renew(dialect) {
      if (faults.refuse) return failure(400, "invalid_grant", "The test has ended this login");
      if (performance.now() < faults.failUntil) {
        return failure(503, "temporarily_unavailable", "The test makes renewals fail");
      }
      // An app may refresh once for each call that met the expiry.
      renewing ??= renew(dialect)
        .catch((error: Error) =>
          error instanceof LoginRequiredError
            ? failure(400, "invalid_grant", error.message)
            : failure(503, "temporarily_unavailable", error.message),
        )
        .finally(() => {
          renewing = undefined;
        });
      return renewing;
    },
    forget() {
      lent = undefined;
    },
  };
}
