import { courier, createClient, createSession, endpoints, memoryStorage, oauth2 } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { SECRET } from "../../support/authority.js";
import { ORIGIN } from "../network.js";
import { createFetch } from "./network.js";
import { TOKEN_HEADER, WRONG_PASSWORD } from "./server.js";
import { hasCookie, inBrowser } from "./traits.js";

const EVENTS = ["login", "refresh", "logout", "login-required", "error"];

const CREDENTIALS = {
  right: { username: "robot", password: `right-${SECRET}` },
  wrong: { username: "robot", password: `${WRONG_PASSWORD}-${SECRET}` },
};

function providerFor({ provider, userRoute }) {
  if (provider === "oauth2") {
    const urls = { tokenEndpoint: `${ORIGIN}/token`, revocationEndpoint: `${ORIGIN}/logout` };
    return oauth2({ ...urls, clientId: "app" });
  }
  return endpoints({
    login: `${ORIGIN}/login`,
    refresh: `${ORIGIN}/refresh`,
    logout: `${ORIGIN}/logout`,
    user: userRoute ? `${ORIGIN}/user` : undefined,
    refreshVia: provider === "refreshCookie" ? "cookie" : undefined,
    cookieOnly: provider === "cookieOnly",
  });
}

function optionsFor({ mix, storage }, instance) {
  const script = mix.courier === "serviceWorker" ? "/worker.js" : undefined;
  const outsideBrowser = !inBrowser(mix) && {
    fetch: instance.fetch,
    cookies: hasCookie(mix) ? cookieSupport(CookieJar) : undefined,
  };
  return {
    provider: providerFor(mix),
    storage: mix.storage === "shared" ? storage.adapterFor(instance) : memoryStorage(),
    courier: mix.courier === "none" ? undefined : courier({ script }),
    credentials: CREDENTIALS[mix.credentials],
    restore: mix.restore,
    ...outsideBrowser,
  };
}

const resultOf = (promise) =>
  promise.then(
    (value) => ({ value }),
    (error) => ({ error }),
  );

/**
 * Starts a page or a process that uses the library as the mix says. Whatever it is told to do
 * happens in its next turn, and resolves to that operation's entry in the history.
 */
export function startInstance(world) {
  const { clock, history, mix } = world;
  const instance = { startedAt: clock.now, timeOrigin: clock.moment(), isDead: false };
  instance.fetch = createFetch(world, instance);

  function open() {
    const session = createSession(optionsFor(world, instance));
    for (const type of EVENTS) session.on(type, (it) => history.eventFired(instance, type, it));
    // A logout delays the events, so a listener's argument can be older than the state.
    session.subscribe(() => history.eventFired(instance, "state", session.getState()));
    const tokenHeader = mix.tokenHeader ? TOKEN_HEADER : undefined;
    const options = { baseURL: ORIGIN, retry: false, fetch: instance.fetch, tokenHeader };
    return { session, api: createClient({ session, ...options }) };
  }

  let longLived;
  if (mix.lifetime === "long") {
    clock.after(0, instance, () => {
      longLived = open();
    });
  }

  async function run(details, work) {
    const app = longLived ?? open();
    const operation = history.operationBegan({
      instance,
      ...details,
      state: app.session.getState(),
    });
    const result = await resultOf(work(app, operation));
    if (!longLived) await app.session.close();
    history.operationEnded(operation, result);
    return operation;
  }

  const perform = (details, work) =>
    new Promise((resolve) => clock.after(0, instance, () => resolve(run(details, work))));

  async function track(change, promise) {
    const { error } = await resultOf(promise);
    history.changeEnded(change, !error);
    if (error) throw error;
  }

  return Object.assign(instance, {
    login: (user) =>
      perform({ kind: "login", user }, ({ session }) => {
        // Each login has a password of its own, which tells the history whose request it is.
        const password = `${clock.moment()}-${SECRET}`;
        const change = history.changeBegan({ kind: "login", instance, user, password });
        const options = { remember: !mix.rememberFalse };
        return track(change, session.login({ username: user, password }, options));
      }),
    logout: () =>
      perform({ kind: "logout" }, ({ session }) =>
        track(history.changeBegan({ kind: "logout", instance }), session.logout()),
      ),
    /** `formLogin` is the login on a server-rendered page that this `refresh()` is to pick up. */
    refresh: (formLogin) =>
      perform({ kind: "refresh" }, ({ session }) =>
        formLogin ? track(formLogin, session.refresh()) : session.refresh(),
      ),
    /** The result's `value` is the status, and the user whom the server took the call to be from. */
    call: (route = "call", { hasId = true } = {}) =>
      perform({ kind: route }, async ({ api }, { id }) => {
        const response = await api.native(`${ORIGIN}/${route}${hasId ? `/${id}` : ""}`);
        return { status: response.status, ...(await response.json()) };
      }),
  });
}
