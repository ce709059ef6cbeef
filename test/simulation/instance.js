import { courier, createClient, createSession, endpoints } from "tokenkeep";
import { SECRET } from "../support/authority.js";
import { createNetwork, ORIGIN, OWN_CREDENTIALS } from "./network.js";

const TIMEOUT = 10_000;
const EVENTS = ["login", "refresh", "logout", "login-required", "error"];

const provider = endpoints({
  login: `${ORIGIN}/login`,
  refresh: `${ORIGIN}/refresh`,
  logout: `${ORIGIN}/logout`,
});

const resultOf = (promise) =>
  promise.then(
    (value) => ({ value }),
    (error) => ({ error }),
  );

/**
 * Starts the real session and client in an instance whose wall clock is off by `skew`. Whatever the
 * instance is told to do happens in its next turn, and resolves to its entry in the history.
 */
export function startInstance(world, skew) {
  const { clock, backend, history, storage, setup } = world;
  const instance = { skew, startedAt: clock.now, frozenUntil: 0, isDead: false };
  // An instance that starts later has a later time origin, even within one millisecond.
  instance.timeOrigin = clock.moment();
  history.instanceStarted(instance);
  let session;
  let api;

  const inTurn = (work) =>
    new Promise((resolve) => clock.after(0, instance, () => resolve(work())));

  clock.after(0, instance, () => {
    const { tokenFetch, apiFetch } = createNetwork(world, instance);
    instance.fetch = tokenFetch;
    session = createSession({
      provider,
      ...(setup.isBrowser ? { courier: courier({ script: "/worker.js" }) } : { fetch: tokenFetch }),
      storage: storage.adapterFor(instance),
      credentials: setup.hasCredentials ? OWN_CREDENTIALS : undefined,
      timeout: TIMEOUT,
    });
    for (const type of EVENTS) session.on(type, (it) => history.eventFired(instance, type, it));
    session.subscribe((state) => history.eventFired(instance, "state", state));
    api = createClient({ session, baseURL: ORIGIN, retry: false, fetch: apiFetch });
  });

  const act = (details, perform) =>
    inTurn(async () => {
      const entry = history.actBegan({ instance, ...details });
      history.actEnded(entry, await resultOf(perform(entry)));
      return entry;
    });

  const ask = (details, perform) =>
    inTurn(async () => {
      const entry = history.askBegan({
        instance,
        state: session.getState(),
        wallTime: Date.now(),
        ...details,
      });
      history.askEnded(entry, await resultOf(perform(entry)));
      return entry;
    });

  function abortLater(call, ms) {
    const controller = new AbortController();
    clock.after(ms, instance, () => {
      call.abortedAt = clock.now;
      controller.abort("abort");
    });
    return controller.signal;
  }

  return Object.assign(instance, {
    login(user) {
      // A password of its own tells the server which act a request belongs to.
      const password = `${clock.moment()}-${SECRET}`;
      const credentials = { username: user, password };
      return act({ kind: "login", user, password }, () => session.login(credentials));
    },
    setTokens: (user) =>
      act({ kind: "setTokens", user }, (entry) => session.setTokens(backend.logIn(user, entry))),
    logout: () => act({ kind: "logout" }, () => session.logout()),
    refresh: () => ask({ kind: "refresh" }, () => session.refresh()),
    getTokens: () => ask({ kind: "getTokens" }, () => session.getTokens()),
    call: ({ isHeld = false, abortAfter } = {}) =>
      ask({ kind: "call", isHeld }, (call) =>
        api.native(`${ORIGIN}/calls/${call.id}`, {
          whenLoginRequired: isHeld ? "wait" : undefined,
          signal: abortAfter === undefined ? undefined : abortLater(call, abortAfter),
        }),
      ),
    freeze(ms) {
      instance.frozenUntil = Math.max(instance.frozenUntil, clock.now + ms);
      history.instanceFroze(instance, ms);
    },
    crash() {
      instance.isDead = true;
      history.instanceDied(instance);
    },
  });
}
