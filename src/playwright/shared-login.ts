import { LoginRequiredError } from "../errors.js";
import { randomId } from "../random-id.js";
import type { State } from "../record/state.js";
import { PLACEHOLDER_PREFIX } from "../record/tokens.js";
import { claimsOf } from "../replies/jwt.js";
import { fillShape } from "./reply-shape.js";
import type { TokenBroker } from "./token-broker.js";

export interface Answer {
  status: number;
  headers?: Record<string, string>;
  body: unknown;
  /** The broker's state, if the answer holds its token. */
  state?: State;
}

/** Faults that a test has switched on, for its own pages and clients alone. */
export interface Faults {
  /** Until when renewals fail, on the monotonic clock. */
  failUntil: number;
  reject: boolean;
}

/** How a renewal is answered: with RFC 6749's names, or as the real server would. */
export type ReplyForm = "standard" | "server's";

/**
 * Shares the broker's access token with a browser context or a test's session. That gets a
 * placeholder for the refresh token, so only the broker can ever send the real one.
 */
export interface SharedLogin {
  placeholder: string;
  /** The broker's present tokens. It logs in if it has to. */
  share(): Promise<Answer>;
  /** Answers a refresh request, as a token endpoint would. */
  renew(form: ReplyForm): Promise<Answer>;
  /** A test has expired the shared token, so the next request says nothing about the real one. */
  forget(): void;
}

export const failure = (status: number, error: string, error_description: string): Answer => ({
  status,
  body: { error, error_description },
});

/** An app may read its refresh token's `exp`. So for a JWT, the placeholder is the signature of another. */
export function inFormOf({ tokens }: State, placeholder: string): string {
  const claims = claimsOf(tokens?.refresh_token);
  if (!claims) return placeholder;
  const parts = [
    { alg: "HS256", typ: "JWT" },
    { iat: claims.iat, exp: claims.exp },
  ];
  return [
    ...parts.map((it) => Buffer.from(JSON.stringify(it)).toString("base64url")),
    placeholder,
  ].join(".");
}

export function createSharedLogin(broker: TokenBroker, faults: Faults): SharedLogin {
  const placeholder = PLACEHOLDER_PREFIX + randomId();
  let shared: State | undefined;
  let renewing: Promise<Answer> | undefined;

  async function share(rejected?: State): Promise<Answer> {
    const state = await broker.obtain(rejected);
    shared = state;
    const body = {
      access_token: state.tokens?.access_token,
      [state.refreshField ?? "refresh_token"]: placeholder,
      expires_in: state.expires && Math.max(state.expires - Date.now(), 1) / 1000,
    };
    return { status: 200, body, state };
  }

  async function renew(form: ReplyForm): Promise<Answer> {
    if (form === "standard") return share(shared);
    await broker.obtain(shared);
    const shape = await broker.shape();
    const answer = await share();
    const { state = {} } = answer;
    return { ...answer, ...(shape && fillShape(shape, state, inFormOf(state, placeholder))) };
  }

  return {
    placeholder,
    share: () => share(),
    async renew(form) {
      if (faults.reject) return failure(400, "invalid_grant", "The test has ended this login");
      if (performance.now() < faults.failUntil) {
        return failure(503, "temporarily_unavailable", "The test makes renewals fail");
      }
      // An app may refresh once for each call that met the expiry.
      renewing ??= renew(form)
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
      shared = undefined;
    },
  };
}
