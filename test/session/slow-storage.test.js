import { memoryStorage } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE, BOB, SECRET } from "../support/authority.js";
import { failure, loggedIn, until } from "../support/helpers.js";

/** A storage whose writes first wait for `control.before()`, which may throw. */
function controlledStorage() {
  const inner = memoryStorage();
  const control = { inner, before() {} };
  async function update(change) {
    await control.before();
    return inner.update(change);
  }
  return Object.assign(control, { storage: { ...inner, update } });
}

describe("close(), when the storage has failed just as rotated tokens arrived,", () => {
  async function withUnsavedTokens(failures) {
    const control = controlledStorage();
    const it = await loggedIn({ storage: control.storage });
    let left = 0;
    control.before = () => {
      if (left-- > 0) throw new Error("EIO");
    };
    it.server.routes["/refresh"] = (_request, usual) => (left = failures) && usual();
    await it.session.refresh();
    await it.session.close();
    return { ...it, stored: await control.inner.read() };
  }

  test("goes on trying until they are stored", async () => {
    const { stored } = await withUnsavedTokens(4);
    expect(stored.refresh_token).toBe(`r2-${SECRET}`);
    expect(stored.tokenkeep.claim).toBeUndefined();
  });

  test("gives up in the end, and fires `error` again", async () => {
    const { stored, fired } = await withUnsavedTokens(Infinity);
    expect(stored.refresh_token).toBe(`r1-${SECRET}`);
    expect(fired("error").map(({ error }) => error.code)).toEqual(["storage", "storage"]);
  });
});

describe("a token in `tokenHeader`", () => {
  const client = { tokenHeader: "x-new" };
  const withHeader = () => ({ body: "ok", headers: { "x-new": "from-header" } });

  test("does not make its call wait for a storage that stalls", async () => {
    const control = controlledStorage();
    const { api, server, session, fired } = await loggedIn({ storage: control.storage, client });
    server.routes["/me"] = withHeader;
    let resume;
    control.before = () => new Promise((resolve) => (resume = resolve));
    expect([await api("/me"), fired("error")]).toEqual(["ok", []]);
    resume();
    await until(() => fired("refresh").length);
    expect((await session.getTokens()).access_token).toBe("from-header");
  });

  test("is not taken while a refresh has had no reply, which a courier may still get", async () => {
    const { api, server, session } = await loggedIn({ client });
    server.routes["/refresh"] = () => "reset";
    await failure(session.refresh());
    server.routes["/me"] = withHeader;
    await api("/me");
    expect((await session.getTokens()).access_token).toBe(`a1-${SECRET}`);
  });
});

test.each([ALICE, BOB])(
  "logout(), login() and a call in one tick send the call as $username",
  async (user) => {
    const { api, session } = await loggedIn();
    const [, , me] = await Promise.all([session.logout(), session.login(user), api("/me")]);
    expect(me.user).toBe(user.username);
  },
);
