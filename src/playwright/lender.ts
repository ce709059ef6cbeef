import { cookiesIn } from "../node/cookies/stored-cookie.js";
import type { Failure } from "../providers/outcome.js";
import type { Jar } from "../providers/provider.js";
import { refreshesByAsking } from "../providers/traits.js";
import type { State } from "../record/state.js";
import { isDue, sameIssue } from "../record/tokens.js";
import { blamesCredentials } from "../replies/blame.js";
import { isRefused } from "../replies/verdict.js";
import { type Internals, internalsOf } from "../session/internals.js";
import type { Session } from "../session/session.js";
import { sleep } from "../wait.js";
import { cookiesToLend } from "./lent-cookies.js";
import { type Notes, startOfRun } from "./notes.js";
import { type ReplyShape, shapeOf } from "./reply-shape.js";

/** The Node-side session that a login is borrowed from. Only it spends the real refresh token. */
export interface Lender {
  session: Session<never, unknown>;
  internals: Internals;
  /** Usable tokens, and other ones than `rejected`. It logs in if it has to. */
  obtain(rejected?: State): Promise<State>;
  /** Makes sure that the server still knows the login, for a borrower that could not renew it. */
  verify(): Promise<void>;
  /** How the server answers a refresh. If nobody has seen that yet, it makes one. */
  shape(): Promise<ReplyShape | undefined>;
}

/** Another process may win each refresh, and keep what it saw to itself. */
const TRIES_TO_SEE = 3;

/** A borrower replays a call once, so the token that it gets should last this long, in milliseconds. */
const LEAST_LIFE = 10_000;
const LONGEST_WAIT = 5000;
const LOOK_EVERY = 50;

const lenders = new WeakMap<object, Lender>();

/** A bare 400 or 403 may be a gateway's, which another test's headers would pass. */
function isAboutCredentials({ verdict, status, detail = "" }: Failure): boolean {
  return verdict === "dead" || (status !== 400 && status !== 403) || blamesCredentials(detail);
}

/** With `notes`, all workers share what each finds out, and a refused password is tried once. */
function createLender(session: Session<never, unknown>, notes: Notes | undefined): Lender {
  const internals = internalsOf(session);
  const { provider } = internals;
  let seenShape: ReplyShape | undefined;
  let learning: Promise<ReplyShape | undefined> | undefined;
  const knownShape = () => notes?.read("shape") ?? seenShape;

  function withheldIn(jar: Jar): (string | undefined)[] {
    const lent = cookiesToLend(jar, provider);
    return cookiesIn(jar.cookies).flatMap((cookie) => (lent.includes(cookie) ? [] : cookie.value));
  }

  internals.oversee(async (kind, send) => {
    const refusal = kind === "login" && (notes?.read("refusal") ?? notes?.read("turned-away"));
    if (refusal) return { verdict: "doubtful", message: refusal } satisfies Failure;
    const before = internals.state();
    const outcome = await send();
    try {
      if (kind === "login" && outcome.verdict && isRefused(outcome.verdict)) {
        notes?.write(isAboutCredentials(outcome) ? "refusal" : "turned-away", outcome.message);
      } else if (!outcome.verdict && (kind === "refresh" || !provider.refresh)) {
        const cookies = [...withheldIn(before), ...withheldIn(outcome)];
        seenShape = shapeOf(outcome, [before.tokens?.refresh_token, ...cookies]);
        notes?.write("shape", seenShape);
      }
    } catch {
      // A note that cannot be written must not cost the tokens that have just come.
    }
    return outcome;
  });

  function isBeingRenewed(state: State): boolean {
    const present = internals.state();
    return !!present.claim && sameIssue(present, state);
  }

  /** It spends half of the token's life at most, so that a silent server leaves one to lend. */
  async function waitForRenewal(state: State): Promise<void> {
    const life = (state.expires ?? Infinity) - Date.now();
    const until = performance.now() + Math.min(life / 2, LONGEST_WAIT);
    while (isBeingRenewed(state) && performance.now() < until) await sleep(LOOK_EVERY);
  }

  /** A session goes on with a token to its last moment, while another call or worker renews it. */
  async function obtain(rejected?: State): Promise<State> {
    const ticket = internals.ticket();
    if (rejected) ticket.turnDown(rejected);
    const state = await ticket.obtain();
    if (!isDue(state, LEAST_LIFE, Date.now()) || !isBeingRenewed(state)) return state;
    await waitForRenewal(state);
    return ticket.obtain();
  }

  async function learnShape(): Promise<ReplyShape | undefined> {
    for (let tries = 0; tries < TRIES_TO_SEE && !knownShape(); tries++) {
      const state = await obtain();
      if (knownShape() || !internals.canRenew(state)) break;
      // A login in place of a refresh shows nothing, and another would not either.
      if ((await obtain(state)).login !== state.login) break;
    }
    return knownShape();
  }

  return {
    session,
    internals,
    obtain,
    async verify() {
      const asked = Date.now();
      const state = await obtain();
      // To ask the `user` route spends nothing. Any other proof is a refresh or a login.
      const isFree = refreshesByAsking(provider);
      const isProven = (state.issued ?? 0) >= (isFree ? asked : startOfRun());
      if (!isProven && internals.canRenew(state)) await obtain(state);
    },
    shape() {
      learning ??= learnShape().finally(() => {
        learning = undefined;
      });
      return learning;
    },
  };
}

export function lenderOf(session: Session<never, unknown>, notes?: Notes): Lender {
  const lender = lenders.get(session) ?? createLender(session, notes);
  lenders.set(session, lender);
  return lender;
}
