// The client's promises for any other way of making a call: an SDK, gRPC, GraphQL or XHR.
import { check, checkChoice, checkFunction } from "../checks.js";
import { discard } from "../http/body.js";
import { challengeErrors } from "../http/challenge.js";
import { isResponse } from "../providers/result.js";
import { beginCall, type CallContext, checkSameUser } from "../session/access/call-context.js";
import { type Context, contextOf } from "../session/context.js";
import type { Session } from "../session/session.js";
import { syncOrKeepKnown } from "../session/store/store.js";
import { abortable, ignore, throwIfAborted } from "../wait.js";
import { isBeyondRenewal } from "./expired.js";
import { ifLoggedIn } from "./optional-auth.js";
import { createReplayLoop, type ReplayableCall } from "./replay-loop.js";
import { checkIfLate } from "./response-handler.js";

/** What one run gave: `value` if it returned, and `error` if it threw. */
export interface RunOutcome<T = unknown> {
  value?: T | undefined;
  error?: unknown;
}

/** Options of {@link withToken}. */
export interface WithTokenOptions<T = unknown> {
  /** Whether an outcome means "token expired". Default: a `status` or `response.status` of 401. */
  isExpired?: { test(outcome: RunOutcome<T>): unknown }["test"] | undefined;
  /** With `"optional"`, `run` gets `undefined` if nobody is logged in. With `false` it always does. Default `true`. */
  auth?: boolean | "optional" | undefined;
  /** Rejects the call at once. It does not stop `run`, or a renewal in flight. Default: none. */
  signal?: AbortSignal | null | undefined;
  /** `"wait"` holds the call until someone logs in, in any tab or process. Default `"reject"`. */
  whenLoginRequired?: "reject" | "wait" | undefined;
  /**
   * Names what is called. A route that rejects new tokens too stops causing renewals for a while.
   * Default: the source text of `run`.
   */
  route?: string | undefined;
}

/** A call that belongs to the user who was logged in when it was started. {@link startCall} makes one. */
export interface TokenCall {
  /**
   * Whether the session has tokens, or `credentials` to get some with. It fires no event, and does
   * not wait for a `login()`, whose own request may be the one that asks. It rejects with
   * `login-required` if a logout, or another user's login, has ended the login that the call was made under.
   */
  canGetToken(): Promise<boolean>;
  /** As {@link withToken}. It may be used again for a retry, which is then the same user's too. */
  withToken<T>(
    run: (token: string) => T | PromiseLike<T>,
    options?: WithTokenOptions<T> & { auth?: true | undefined },
  ): Promise<T>;
  withToken<T>(
    run: (token: string | undefined) => T | PromiseLike<T>,
    options: WithTokenOptions<T>,
  ): Promise<T>;
}

interface Call extends ReplayableCall {
  testExpiry: WithTokenOptions["isExpired"];
  run(token: string | undefined): unknown;
  route: string | undefined;
}

/** The parts that the responses and errors of most HTTP clients have in common. */
interface Answer {
  status?: unknown;
  headers?: { get?(name: string): unknown } & Record<string, unknown>;
  response?: Answer;
}

function answerIn({ value, error }: RunOutcome): Answer {
  const own: Answer = Object(value ?? error);
  return own.response?.status ? own.response : own;
}

function headerOf({ headers }: Answer, name: string): string {
  const value = typeof headers?.get === "function" ? headers.get(name) : headers?.[name];
  return `${value ?? ""}`;
}

function isUnauthorized(outcome: RunOutcome): boolean {
  const answer = answerIn(outcome);
  const is401 = answer.status === 401 || Object(outcome.value ?? outcome.error).status === 401;
  return is401 && !isBeyondRenewal(challengeErrors(headerOf(answer, "www-authenticate")));
}

async function showsExpiry({ testExpiry = isUnauthorized }: Call, outcome: RunOutcome) {
  try {
    return !!(await testExpiry(outcome));
  } catch {
    // It may meet an outcome that it was not written for, such as one with no error.
    return isUnauthorized(outcome);
  }
}

async function runOnce(call: Call, token?: string): Promise<RunOutcome> {
  throwIfAborted(call.signal);
  try {
    return { value: await abortable(Promise.resolve(call.run(token)), call.signal) };
  } catch (error) {
    return { error };
  }
}

function createRunner(context: Context) {
  const required = createReplayLoop<Call, RunOutcome>(context, {
    attempt(call, state) {
      call.sentWith = state;
      return runOnce(call, state.tokens?.access_token);
    },
    showsExpiry(call, outcome, sentWith) {
      checkIfLate(context, sentWith);
      return showsExpiry(call, outcome);
    },
    routeOf: ({ route, run }) => route ?? `${run}`,
    obstacleTo: ignore,
    dateOf: (outcome) => headerOf(answerIn(outcome), "date"),
    discard({ value }) {
      if (isResponse(value)) discard(value);
    },
  });
  return { required, optional: ifLoggedIn(context, required, runOnce) };
}

const runners = /* @__PURE__ */ new WeakMap<Context, ReturnType<typeof createRunner>>();

function send(context: Context, call: Call, auth: WithTokenOptions["auth"]): Promise<RunOutcome> {
  if (auth === false) return runOnce(call);
  const runner = runners.get(context) ?? createRunner(context);
  runners.set(context, runner);
  return auth === "optional" ? runner.optional(call) : runner.required(call);
}

function checkArguments(run: unknown, options: WithTokenOptions): void {
  check(typeof run === "function", "run", "a function that takes the token");
  check(options && typeof options === "object", "options", "an object");
  const { isExpired, auth = true, signal, whenLoginRequired, route = "" } = options;
  checkFunction("isExpired", isExpired);
  check(typeof auth === "boolean" || auth === "optional", "auth", 'true, false or "optional"');
  check(!signal || signal.addEventListener, "signal", "an AbortSignal");
  checkChoice("whenLoginRequired", whenLoginRequired, "reject", "wait");
  check(typeof route === "string", "route", "a string");
}

async function runAs(
  context: Context,
  started: CallContext,
  run: Call["run"],
  options: WithTokenOptions = {},
): Promise<unknown> {
  checkArguments(run, options);
  const { isExpired, auth, signal, whenLoginRequired, route } = options;
  const waitsForLogin = whenLoginRequired === "wait" && auth !== "optional";
  // Field by field, since V8 is slow to add fields to an object that was made by a spread.
  const { madeAt, logoutCount, madeUnder, owner } = started;
  const call: Call = {
    madeAt,
    logoutCount,
    madeUnder,
    owner,
    sentWith: owner,
    signal,
    waitsForLogin,
    run,
    route,
    testExpiry: isExpired,
  };
  try {
    const outcome = await send(context, call, auth);
    if ("error" in outcome) throw outcome.error;
    return outcome.value;
  } finally {
    // A retry belongs to the user that this run was for.
    if (call.owner?.tokens) started.owner = call.owner;
  }
}

async function canGetToken(context: Context, started: CallContext): Promise<boolean> {
  const { store, pending, events, automaticLogin } = context;
  const changing = pending.settled("logout", "write");
  if (changing || !store.state.tokens) {
    await Promise.all([events.status.ready(), changing]);
    // Another tab or process may have logged in a moment ago.
    await syncOrKeepKnown(store);
  }
  const { owner = started.madeUnder } = started;
  if ((owner === "loading" ? store.first : owner)?.tokens) checkSameUser(context, started);
  return !!(store.state.tokens || automaticLogin);
}

/**
 * Starts a call whose token is needed only later, as in a queue or a library's adapter. It is never
 * run as another user than the one who is logged in now.
 *
 * @example
 * const call = startCall(session);
 * queue.add(() => call.withToken((token) => upload(file, token)));
 */
export function startCall(session: Session<never, unknown>): TokenCall {
  const context = contextOf(session);
  const started = beginCall(context);
  return {
    canGetToken: () => canGetToken(context, started),
    withToken: (run: Call["run"], options?: WithTokenOptions) =>
      runAs(context, started, run, options),
  } as TokenCall;
}

/**
 * Calls `run` with a usable token. If the outcome shows an expiry, it renews the token and calls
 * `run` once more, but never as another user or after a logout.
 *
 * @example
 * const orders = await withToken(session, (token) => sdk.listOrders({ token }));
 */
export function withToken<T>(
  session: Session<never, unknown>,
  run: (token: string) => T | PromiseLike<T>,
  options?: WithTokenOptions<T> & { auth?: true | undefined },
): Promise<T>;
export function withToken<T>(
  session: Session<never, unknown>,
  run: (token: string | undefined) => T | PromiseLike<T>,
  options: WithTokenOptions<T>,
): Promise<T>;
export async function withToken(
  session: Session<never, unknown>,
  run: (token: never) => unknown,
  options?: WithTokenOptions,
): Promise<unknown> {
  const context = contextOf(session);
  return runAs(context, beginCall(context), run as Call["run"], options);
}
