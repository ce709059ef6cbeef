import { type State, sameIssue } from "../record/state.js";
import type { Call } from "./call.js";

/** Stops a route that always answers 401 from causing a renewal with every call. */
export interface StormGuard {
  /** Whether this call's 401 should go to the caller, and renew nothing. */
  blocks(call: Call, state: State): boolean;
  accepted(call: Call, causedRenewal: boolean): void;
  /** A call caused a renewal, and the new tokens in `state` were rejected too. */
  strike(call: Call, state: State): void;
}

const STRIKES = 3;
const PAUSE = 30_000;
const MAX_ROUTES = 100;

const routeOf = ({ init, url }: Call) => `${init.method} ${url.split("?")[0]}`;

export function createStormGuard(): StormGuard {
  let strikes = 0;
  let last: State | undefined;
  let until = 0;
  /** Routes that have worked since the first strike. Their 401 is a real expiry. */
  const working = new Set<string>();
  return {
    blocks: (call, state) =>
      strikes >= STRIKES &&
      performance.now() < until &&
      !(state.explicit && state.login !== last?.login) &&
      !working.has(routeOf(call)),
    accepted(call, causedRenewal) {
      if (causedRenewal) {
        strikes = 0;
        working.clear();
      } else if (strikes && working.size < MAX_ROUTES) working.add(routeOf(call));
    },
    strike(call, state) {
      working.delete(routeOf(call));
      if (!sameIssue(state, last)) strikes++;
      last = state;
      until = performance.now() + PAUSE;
    },
  };
}
