import { keyValueStorage } from "tokenkeep";
import { expect, test, vi } from "vitest";
import { ALICE } from "../support/authority.js";
import { installFakeClock } from "../support/clock.js";
import { backend, failure, instance, loggedIn, times, until } from "../support/helpers.js";
import { asyncStore } from "../support/key-value.js";

const on = (store, options) => ({ storage: keyValueStorage(store, options) });

test("a login outlives the app, in a store that is synchronous and needs its `this`", async () => {
  class Store {
    items = {};
    getItem(key) {
      return this.items[key];
    }
    setItem(key, value) {
      this.items[key] = value;
    }
  }
  const store = new Store();
  const { server, session } = await loggedIn(on(store, { key: "my-app" }));
  await session.close();
  expect(Object.keys(store.items)).toEqual(["my-app"]);
  expect((await instance(server, on(store, { key: "my-app" })).api("/me")).user).toBe("alice");
});

test("sessions of one process share each renewal, and hear of a logout", async () => {
  const store = asyncStore();
  const server = await backend();
  const all = times(4, () => instance(server, on({ ...store })));
  await all[0].session.login(ALICE);
  for (let round = 0; round < 10; round++) {
    server.expire();
    await Promise.all(all.map(({ api }) => api("/me")));
  }
  expect(server.counts).toMatchObject({ refreshes: 10, reuses: 0 });
  await all[0].session.logout();
  await until(() => all.every(({ session }) => session.getState().status === "logged-out"));
});

test("the lease of an app that was killed holds nothing up", async () => {
  const store = asyncStore();
  const { server, session } = await loggedIn(on(store));
  await session.close();
  const record = JSON.parse(store.items.get("tokenkeep"));
  record.tokenkeep.claim = { id: "earlier", holder: "killed", timeout: 3_600_000 };
  store.items.set("tokenkeep", JSON.stringify(record));
  server.expire();
  expect((await instance(server, on(store)).api("/me")).user).toBe("alice");
});

test.each(["getItem", "setItem"])(
  "a %s that throws is a `storage` error, and the login is kept",
  async (name) => {
    const store = asyncStore();
    const working = store[name];
    const { server, api } = await loggedIn(on(store));
    store[name] = (_key, value) => {
      throw new Error(`The device is locked: ${value}`);
    };
    server.expire();
    expect(await failure(api("/me"))).toMatchObject({
      code: "storage",
      message: expect.stringContaining("The device is locked"),
    });
    store[name] = working;
    expect((await api("/me")).user).toBe("alice");
  },
);

test.each(["{cut off", "[]", '"text"'])(
  "the value %s is reported, and stays until a login",
  async (value) => {
    const store = asyncStore(new Map([["tokenkeep", value]]));
    const { session, api, fired } = instance(await backend(), on(store));
    expect((await failure(api("/me"))).code).toBe("login-required");
    expect(fired("error")).toMatchObject([{ error: { code: "storage" } }]);
    expect(store.items.get("tokenkeep")).toBe(value);
    await session.login(ALICE);
    expect((await api("/me")).user).toBe("alice");
  },
);

test("a slow write does not land on top of a later one", async () => {
  installFakeClock();
  const items = new Map();
  const delays = [60_000, 0];
  const setItem = (key, value) =>
    new Promise((resolve) => setTimeout(() => resolve(items.set(key, value)), delays.shift()));
  const storage = keyValueStorage({ getItem: (key) => items.get(key), setItem });
  const writes = ["tokens", "logout"].map((name) => storage.update(() => ({ name })));
  await vi.advanceTimersByTimeAsync(120_000);
  await Promise.all(writes);
  expect(await storage.read()).toEqual({ name: "logout" });
});

test("a `getItem` that gives an object is named in the error", async () => {
  const store = { getItem: async () => ({ value: null }), setItem() {} };
  const { session } = instance(await backend(), on(store));
  expect((await failure(session.getTokens())).message).toContain("`getItem` must give a string");
});

test.each([
  ["store.getItem", [undefined]],
  ["store.setItem", [{ getItem() {} }]],
  ["options", [asyncStore(), "my-app"]],
  ["key", [asyncStore(), { key: "" }]],
])("a wrong %s gets a `config` error", async (name, args) => {
  const error = await failure(() => keyValueStorage(...args));
  expect(error).toMatchObject({ code: "config", message: expect.stringContaining(`\`${name}\``) });
});
