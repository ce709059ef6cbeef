// Stops a route that always answers 401 from causing a renewal with every call. The back-off is in
// the record, so it binds every session on the storage.
import { nextBackoff, withThrottles } from "../record/backoff.js";
import { fingerprint } from "../record/identity.js";
import type { State } from "../record/state.js";
import { sameGeneration } from "../record/tokens.js";
import type { CallContext } from "../session/access/call-context.js";
import type { Context } from "../session/context.js";
import { abortable, ignore } from "../wait.js";

export interface RenewalThrottle<Call> {
  /** Whether this call's 401 should go to the caller, and renew nothing. */
  blocks(call: Call): boolean;
  succeeded(call: Call, causedRenewal: boolean): Promise<unknown> | undefined;
  /** A call caused a renewal, and the new tokens in `state` are not known to have helped. */
  failed(call: Call, state: State): Promise<unknown>;
}

/** With this many routes failing, any route may be the next, as when their paths hold ids. */
const MANY_ROUTES = 3;
const MOST_WORKING_ROUTES = 50;

function withFailure(state: State, route: number, now: number): State {
  const last = state.throttles?.unauthorized;
  const { generation } = state;
  const working = last?.working.filter((it) => it !== route) ?? [];
  // Calls that fail together count once.
  if (last && last.generation === generation) {
    return withThrottles(state, { unauthorized: { ...last, working } });
  }
  // One route more than `MANY_ROUTES` is kept, which shows that the extra renewal has failed too.
  const routes = [...new Set([...(last?.routes ?? []), route])].slice(-MANY_ROUTES - 1);
  const backoff = nextBackoff("unauthorized", last, now);
  return withThrottles(state, { unauthorized: { ...backoff, routes, working, generation } });
}

/** If a renewal has helped a call, renewals are of use again. Otherwise its route is noted. */
function withSuccess(state: State, route: number, causedRenewal: boolean): State {
  const last = state.throttles?.unauthorized;
  if (!last) return state;
  if (causedRenewal) return withThrottles(state, { unauthorized: undefined });
  if (last.working.includes(route) || last.working.length >= MOST_WORKING_ROUTES) return state;
  return withThrottles(state, { unauthorized: { ...last, working: [...last.working, route] } });
}

export function createThrottle<Call extends CallContext>(
  { store }: Context,
  nameOf: (call: Call) => string,
): RenewalThrottle<Call> {
  const routeOf = (call: Call) => fingerprint(nameOf(call));
  /** The routes that were blocked since a call last worked. */
  const blocked = new Set<number>();
  const write = (call: Call, change: (state: State) => State) =>
    abortable(store.update(change), call.signal).catch(ignore);

  return {
    blocks(call) {
      const backoff = store.state.throttles?.unauthorized;
      const route = routeOf(call);
      if (!backoff || !store.timeLeft(backoff) || backoff.working.includes(route)) return false;
      const { routes, working } = backoff;
      if (routes.length < MANY_ROUTES) return routes.includes(route);
      // If calls have worked, and now fail on one route after another, that is worth one more renewal.
      const mayTryOnce = working.length && routes.length === MANY_ROUTES;
      return !mayTryOnce || routes.includes(route) || blocked.add(route).size < MANY_ROUTES;
    },
    succeeded(call, causedRenewal) {
      if (!store.state.throttles?.unauthorized) return undefined;
      blocked.clear();
      const change = (state: State) => withSuccess(state, routeOf(call), causedRenewal);
      const writing = change(store.state) === store.state ? undefined : write(call, change);
      // A call whose token was valid does not wait for the storage.
      return causedRenewal ? writing : undefined;
    },
    failed(call, tokens) {
      const route = routeOf(call);
      const now = Date.now();
      return write(call, (state) =>
        sameGeneration(state, tokens) ? withFailure(state, route, now) : state,
      );
    },
  };
}
