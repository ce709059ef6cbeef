import { cookiesIn } from "../node/cookies/stored-cookie.js";
import type { Failure } from "../providers/outcome.js";
import type { Jar } from "../providers/provider.js";
import { refreshIsUserRoute } from "../providers/traits.js";
import type { State } from "../record/state.js";
import { isDue, sameGeneration } from "../record/tokens.js";
import { blamesCredentials } from "../replies/blame.js";
import { isRejection } from "../replies/verdict.js";
import { beginCall } from "../session/access/call-context.js";
import { type Context, contextOf } from "../session/context.js";
import type { Session } from "../session/session.js";
import { sleep } from "../wait.js";
import { type Notes, startOfRun } from "./notes.js";
import { type ReplyShape, shapeOf } from "./reply-shape.js";
import { cookiesToShare } from "./shared-cookies.js";

/** The Node-side session that gives tests their tokens. Only it sends the real refresh token. */
export interface TokenBroker {
  session: Session<never, unknown>;
  context: Context;
  /** Usable tokens, and other ones than `rejected`. It logs in if it has to. */
  obtain(rejected?: State): Promise<State>;
  /** Makes sure that the server still knows the login, for a page that could not renew it. */
  verify(): Promise<void>;
  /** How the server answers a refresh. If nobody has seen that yet, it makes one. */
  shape(): Promise<ReplyShape | undefined>;
}

/** Another process may win each refresh, and keep what it saw to itself. */
const TRIES_TO_SEE = 3;

/** A page or client replays a call once, so the token that it gets should last this long, in milliseconds. */
const LEAST_LIFE = 10_000;
const LONGEST_WAIT = 5000;
const LOOK_EVERY = 50;

const brokers = new WeakMap<object, TokenBroker>();

/** A bare 400 or 403 may be a gateway's, which another test's headers would pass. */
function isAboutCredentials({ verdict, status, detail = "" }: Failure): boolean {
  return verdict === "revoked" || (status !== 400 && status !== 403) || blamesCredentials(detail);
}

/** With `notes`, all workers share what each finds out, and a rejected password is tried once. */
function createBroker(session: Session<never, unknown>, notes: Notes | undefined): TokenBroker {
  const context = contextOf(session);
  const { provider } = context;
  let seenShape: ReplyShape | undefined;
  let learning: Promise<ReplyShape | undefined> | undefined;
  const knownShape = () => notes?.read("shape") ?? seenShape;

  function withheldIn(jar: Jar): (string | undefined)[] {
    const shared = cookiesToShare(jar, provider);
    return cookiesIn(jar.cookies).flatMap((cookie) =>
      shared.includes(cookie) ? [] : cookie.value,
    );
  }

  context.renewals.interceptor = async (kind, send) => {
    const rejection = kind === "login" && (notes?.read("credentials") ?? notes?.read("network"));
    if (rejection) return { verdict: "unconfirmed", message: rejection } satisfies Failure;
    const before = context.store.state;
    const outcome = await send();
    try {
      if (kind === "login" && outcome.verdict && isRejection(outcome.verdict)) {
        notes?.write(isAboutCredentials(outcome) ? "credentials" : "network", outcome.message);
      } else if (!outcome.verdict && (kind === "refresh" || !provider.refresh)) {
        const cookies = [...withheldIn(before), ...withheldIn(outcome)];
        seenShape = shapeOf(outcome, [before.tokens?.refresh_token, ...cookies]);
        notes?.write("shape", seenShape);
      }
    } catch {
      // A note that cannot be written must not cost the tokens that have just come.
    }
    return outcome;
  };

  function isBeingRenewed(state: State): boolean {
    const present = context.store.state;
    return !!present.lease && sameGeneration(present, state);
  }

  /** It waits for half of the token's life at most, so that the token is still of use if no reply comes. */
  async function waitForRenewal(state: State): Promise<void> {
    const life = (state.expires ?? Infinity) - Date.now();
    const until = performance.now() + Math.min(life / 2, LONGEST_WAIT);
    while (isBeingRenewed(state) && performance.now() < until) await sleep(LOOK_EVERY);
  }

  /** A session goes on with a token to its last moment, while another call or worker renews it. */
  async function obtain(rejected?: State): Promise<State> {
    const call = beginCall(context, { rejected });
    const state = await context.tokens.get(call);
    if (!isDue(state, LEAST_LIFE, Date.now()) || !isBeingRenewed(state)) return state;
    await waitForRenewal(state);
    return context.tokens.get(call);
  }

  async function learnShape(): Promise<ReplyShape | undefined> {
    for (let tries = 0; tries < TRIES_TO_SEE && !knownShape(); tries++) {
      const state = await obtain();
      if (knownShape() || !context.tokens.canRenew(state)) break;
      // A login in place of a refresh shows nothing, and another would not either.
      if ((await obtain(state)).login !== state.login) break;
    }
    return knownShape();
  }

  return {
    session,
    context,
    obtain,
    async verify() {
      const asked = Date.now();
      const state = await obtain();
      // Asking the `user` route uses up no token. Any other check is a refresh or a login.
      const isFree = refreshIsUserRoute(provider);
      const isProven = (state.issued ?? 0) >= (isFree ? asked : startOfRun());
      if (!isProven && context.tokens.canRenew(state)) await obtain(state);
    },
    shape() {
      learning ??= learnShape().finally(() => {
        learning = undefined;
      });
      return learning;
    },
  };
}

export function brokerOf(session: Session<never, unknown>, notes?: Notes): TokenBroker {
  const broker = brokers.get(session) ?? createBroker(session, notes);
  brokers.set(session, broker);
  return broker;
}
