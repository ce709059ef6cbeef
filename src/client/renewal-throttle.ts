// Stops a route that always answers 401 from causing a renewal with every call. The back-off is in
// the record, so it binds every session on the storage.
import { nextBackoff, withThrottles } from "../record/backoff.js";
import { fingerprint } from "../record/identity.js";
import type { State } from "../record/state.js";
import { sameGeneration } from "../record/tokens.js";
import type { Context } from "../session/context.js";
import { abortable, ignore } from "../wait.js";
import type { Call } from "./call.js";

export interface RenewalThrottle {
  /** Whether this call's 401 should go to the caller, and renew nothing. */
  blocks(call: Call): boolean;
  /** A call was accepted. If that took a renewal, renewals are of use again. */
  succeeded(call: Call, causedRenewal: boolean): Promise<unknown> | undefined;
  /** A call caused a renewal, and the new tokens in `state` are not known to have helped. */
  failed(call: Call, state: State): Promise<unknown>;
}

/** With this many routes failing, any route may be the next, as when their paths hold ids. */
const MANY_ROUTES = 3;
const MOST_WORKING_ROUTES = 100;

const routeOf = ({ init, url }: Call) => fingerprint(`${init.method} ${url.split("?")[0]}`);

function withFailure(state: State, route: number, now: number): State {
  const last = state.throttles?.unauthorized;
  const { generation } = state;
  // Calls that fail together count once.
  if (last && last.generation === generation) return state;
  const routes = [...new Set([...(last?.routes ?? []), route])].slice(-MANY_ROUTES - 1);
  const unauthorized = { ...nextBackoff("unauthorized", last, now), routes, generation };
  return withThrottles(state, { unauthorized });
}

function createThrottle({ store }: Context): RenewalThrottle {
  /** The routes that have worked here since the first failure. Their 401 is a real expiry. */
  const working = new Set<number>();
  /** The routes that were blocked since a call last worked. */
  const blocked = new Set<number>();
  const write = (call: Call, change: (state: State) => State) =>
    abortable(store.update(change), call.signal).catch(ignore);

  return {
    blocks(call) {
      const backoff = store.state.throttles?.unauthorized;
      const route = routeOf(call);
      if (!backoff || !store.timeLeft(backoff) || working.has(route)) return false;
      const { routes } = backoff;
      if (routes.length < MANY_ROUTES) return routes.includes(route);
      // If calls have worked, and now fail on one route after another, that is worth one more renewal.
      const mayTryOnce = working.size && routes.length === MANY_ROUTES;
      return !mayTryOnce || routes.includes(route) || blocked.add(route).size < MANY_ROUTES;
    },
    succeeded(call, causedRenewal) {
      if (!store.state.throttles?.unauthorized) return undefined;
      blocked.clear();
      if (!causedRenewal) {
        if (working.size < MOST_WORKING_ROUTES) working.add(routeOf(call));
        return undefined;
      }
      working.clear();
      return write(call, (state) => withThrottles(state, { unauthorized: undefined }));
    },
    failed(call, tokens) {
      const [route, now] = [routeOf(call), Date.now()];
      working.delete(route);
      return write(call, (state) =>
        sameGeneration(state, tokens) ? withFailure(state, route, now) : state,
      );
    },
  };
}

const throttles = /* @__PURE__ */ new WeakMap<Context, RenewalThrottle>();

/** There is one for each session, however many clients it serves. */
export function throttleOf(context: Context): RenewalThrottle {
  const throttle = throttles.get(context) ?? createThrottle(context);
  throttles.set(context, throttle);
  return throttle;
}
