import type { State } from "../record/state.js";
import { sameIssue } from "../record/tokens.js";
import type { Internals } from "../session/internals.js";
import type { Call } from "./call.js";

/** Stops a route that always answers 401 from causing a renewal with every call. */
export interface StormGuard {
  /** Whether this call's 401 should go to the caller, and renew nothing. */
  blocks(call: Call, state: State): boolean;
  accepted(call: Call, causedRenewal: boolean): void;
  /** A call caused a renewal, and the new tokens in `state` were rejected too. */
  strike(call: Call, state: State): void;
  /** Counts a renewal of `state` that no replay will put to the test, unless there were too many. */
  admitsUntested(state: State): boolean;
}

const STRIKES = 3;
const PAUSE = 30_000;
const MAX_ROUTES = 100;

const routeOf = ({ init, url }: Call) => `${init.method} ${url.split("?")[0]}`;

function createStormGuard(): StormGuard {
  let strikes = 0;
  let lastStruck: State | undefined;
  let pausedUntil = 0;
  /** Routes that have worked since the first strike. Their 401 is a real expiry. */
  const working = new Set<string>();
  /** Routes that were turned down since a call last worked. With ids in paths, none comes twice. */
  const failing = new Set<string>();
  let hasTried = false;
  let untested: { state: State; at: number }[] = [];

  return {
    blocks(call, state) {
      if (strikes < STRIKES || performance.now() >= pausedUntil) return false;
      const isNewLogin = state.explicit && state.login !== lastStruck?.login;
      if (isNewLogin || working.has(routeOf(call))) return false;
      // Calls worked, and now fail on one route after another: that is worth one more renewal.
      if (hasTried || !working.size || failing.add(routeOf(call)).size < STRIKES) return true;
      hasTried = true;
      return false;
    },
    accepted(call, causedRenewal) {
      if (failing.size) failing.clear();
      if (causedRenewal) {
        strikes = 0;
        hasTried = false;
        working.clear();
      } else if (strikes && working.size < MAX_ROUTES) {
        working.add(routeOf(call));
      }
    },
    strike(call, state) {
      working.delete(routeOf(call));
      if (!sameIssue(state, lastStruck)) strikes++;
      lastStruck = state;
      pausedUntil = performance.now() + PAUSE;
    },
    admitsUntested(state) {
      const now = performance.now();
      untested = untested.filter(({ at }) => now - at < PAUSE);
      // Calls that meet one expiry together share one renewal.
      if (untested.some((earlier) => sameIssue(state, earlier.state))) return true;
      if (untested.length >= STRIKES) return false;
      untested.push({ state, at: now });
      return true;
    },
  };
}

const guards = /* @__PURE__ */ new WeakMap<Internals, StormGuard>();

/** One for each session, however many clients it serves. */
export function stormGuardOf(session: Internals): StormGuard {
  const guard = guards.get(session) ?? createStormGuard();
  guards.set(session, guard);
  return guard;
}
