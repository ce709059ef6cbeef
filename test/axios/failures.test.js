import tooOld from "axios-0.26";
import axiosRetry from "axios-retry";
import { keyValueStorage, TokenkeepError } from "tokenkeep";
import { attachSession } from "tokenkeep/axios";
import { describe, expect, test } from "vitest";
import { ALICE, BOB } from "../support/authority.js";
import { failure, loggedIn, shiftClock, until } from "../support/helpers.js";
import { assertNoSecret } from "../support/secrets.js";
import { attached, bearersOf, newest, SETUPS, VERSIONS } from "./support.js";

describe.each(SETUPS)("%s", (_name, axios, defaults) => {
  const open = (options) => attached(axios, defaults, options);

  test.each([
    ["the server rejects the token", 0, ["a1"]],
    ["the token is known to have expired", 200_000, [undefined]],
  ])(
    "when %s and the login has ended, the caller gets the server's 401",
    async (_how, ms, sent) => {
      const { http, server, fired } = await open({ life: 100 });
      server.revoke();
      shiftClock(ms);
      const error = await failure(http.post("/pay"));
      expect(error).toMatchObject({ isAxiosError: true, response: { status: 401 } });
      expect(error.response.data).toEqual({ error: "expired" });
      expect([bearersOf(server, "/pay"), fired("login-required").length]).toEqual([sent, 1]);
    },
  );

  test("a GET that needs a login fires `login-required` if there has never been one", async () => {
    const { http, server, fired } = await open({ user: null });
    expect((await failure(http.get("/me"))).response.status).toBe(401);
    expect([server.to("/me").length, fired("login-required").length]).toEqual([1, 1]);
  });

  test("when the token server is down, the error is no 401, and the login stays", async () => {
    const { http, server, session } = await open();
    server.routes["/refresh"] = () => ({ status: 503 });
    server.expire();
    const error = await failure(http.get("/me"));
    expect(axios.isAxiosError(error)).toBe(true);
    expect([error.response, error.status ?? null]).toEqual([undefined, null]);
    expect(error).toMatchObject({ code: "auth-unavailable", config: { url: "/me" } });
    expect(error.cause).toBeInstanceOf(TokenkeepError);
    expect(session.getState().status).toBe("logged-in");
  });

  test("while only the refresh is down, the login call still works, and another gets no 401", async () => {
    const { http, server } = await open({ life: 100 });
    server.routes["/refresh"] = () => ({ status: 503, headers: { "retry-after": "60" } });
    shiftClock(200_000);
    expect(await failure(http.get("/me"))).toMatchObject({ code: "auth-unavailable" });
    expect((await http.post("/login", ALICE)).status).toBe(200);
  });

  test("a call is not sent as a guest's when an automatic login meets an outage", async () => {
    const { http, server } = await open({ user: null, session: { credentials: ALICE } });
    server.routes["/login"] = () => ({ status: 503, headers: { "retry-after": "60" } });
    expect([(await failure(http.get("/me"))).code, server.to("/me")]).toEqual([
      "auth-unavailable",
      [],
    ]);
  });

  test("in an outage, axios-retry does not repeat a POST that was carried out", async () => {
    const { http, server } = await open();
    axiosRetry(http, { retryDelay: () => 0 });
    server.routes["/refresh"] = () => ({ status: 503, headers: { "retry-after": "60" } });
    server.routes["/pay"] = () =>
      server.expire() ?? { status: 303, headers: { location: "/paid" } };
    expect((await failure(http.post("/pay"))).response.status).toBe(401);
    expect(server.to("/pay")).toHaveLength(1);
  });

  test.each([
    ["another user's login", (session) => session.login(BOB)],
    ["a logout", (session) => session.logout()],
  ])("a call that an interceptor has held up is not sent after %s", async (_what, change) => {
    const { http, server, session } = await open();
    http.interceptors.request.use((config) => change(session).then(() => ({ ...config })));
    expect([(await failure(http.post("/pay"))).code, server.to("/pay")]).toEqual([
      "login-required",
      [],
    ]);
  });

  test("a call that waits for a renewal is not sent without a token after a logout", async () => {
    const { http, server, session } = await open({ life: 100 });
    shiftClock(200_000);
    const gate = server.hold("/refresh");
    const call = failure(http.post("/pay"));
    await gate.reached;
    await session.logout();
    gate.release();
    expect([(await call).code, server.to("/pay")]).toEqual(["login-required", []]);
  });

  test("a token that is left over in the defaults is not sent after a logout", async () => {
    const { http, server, session } = await open();
    await session.logout();
    for (const value of ["Bearer left-over", "Basic YTpi"]) {
      http.defaults.headers.common.Authorization = value;
      await failure(http.post("/pay"));
    }
    expect(server.to("/pay").map(({ headers }) => headers.authorization)).toEqual([
      undefined,
      "Basic YTpi",
    ]);
  });

  test("a response that an interceptor throws shows no token, and its request can be read", async () => {
    const { http } = await open();
    http.interceptors.response.use((response) => {
      throw new axios.AxiosError("Sold out", "4090", response.config, response.request, response);
    });
    expect((await failure(http.get("/me"))).request.method).toBe("GET");
  });

  test("a store that throws is a `storage` error, and no request is sent", async () => {
    const getItem = () => Promise.reject(new Error("The keychain is locked"));
    const storage = keyValueStorage({ getItem, setItem() {} });
    const { http, server } = await open({ user: null, session: { storage } });
    const error = await failure(http.post("/pay"));
    expect([error.cause.code, server.requests]).toEqual(["storage", []]);
  });

  test("a call is not replayed after a logout", async () => {
    const { http, server, session } = await open();
    const gate = server.hold("/pay");
    const call = failure(http.post("/pay"));
    await gate.reached;
    await session.logout();
    gate.release();
    expect([(await call).response.status, bearersOf(server, "/pay")]).toEqual([401, ["a1"]]);
  });

  test("a call is not replayed as another user, and gives no 401 that would log that one out", async () => {
    const { http, server, session } = await open();
    const gate = server.hold("/pay");
    const call = failure(http.post("/pay"));
    await gate.reached;
    server.expire();
    await session.login(BOB);
    gate.release();
    expect(await call).toMatchObject({ isAxiosError: true, code: "login-required" });
    expect([(await call).response, bearersOf(server, "/pay")]).toEqual([undefined, ["a1"]]);
  });

  test.each([
    [ALICE, "alice"],
    [BOB, "login-required"],
  ])('with "wait", a call is held, and goes on only for its own user', async (user, result) => {
    const { http, server, session, logs } = await open({ whenLoginRequired: "wait" });
    server.revoke();
    const call = http.post("/pay").then(
      ({ data }) => data.user,
      ({ code }) => code,
    );
    await until(() => logs.some(([line]) => line.includes("a call is held")));
    await session.login(user);
    expect(await call).toBe(result);
  });

  test.each([undefined, { header: "X-Token" }, { query: "token" }])(
    "no error shows the token, with `attach: %j`",
    async (attach) => {
      const { http, server } = await open({ attach });
      server.routes["/echo"] = ({ headers, url }) => {
        const token = headers.authorization ?? headers["x-token"] ?? url.search;
        return { status: 403, headers: { "x-seen": token }, body: { message: `Bad ${token}` } };
      };
      server.routes["/reset"] = () => "reset";
      server.routes["/hang"] = () => undefined;
      server.routes["/loop"] = ({ url }) => ({
        status: 302,
        headers: { location: url.search || "/loop" },
      });
      const errors = [];
      for (const path of ["/echo", "/reset", "/loop"]) errors.push(await failure(http.get(path)));
      errors.push(await failure(http.get("/hang", { timeout: 50 })));
      for (const error of errors) assertNoSecret(JSON.stringify(error));
      expect(errors[0].response.data.message).toMatch(/^Bad .*\*\*\*$/);
      expect(errors.map(({ request }) => !!request)).toEqual([true, true, true, true]);
    },
  );
});

test.each([
  ["instance", () => [undefined]],
  ["instance", () => [{ get() {} }]],
  ["instance` must be from axios 0.27", () => [tooOld.create()]],
  ["session", (http) => [http, { session: undefined }]],
  ["session", (http) => [http, { session: {} }]],
  ["origins", (http) => [http, { origins: "https://api.example.com" }]],
  ["origins", (http) => [http, { origins: [] }]],
  ["origins", (http) => [http, { origins: "" }]],
  ["origin", (http) => [http, { origin: "https://api.example.com" }]],
  ["attach", (http) => [http, { attach: "X-Token" }]],
  ["isExpired", (http) => [http, { isExpired: 401 }]],
  ["whenLoginRequired", (http) => [http, { whenLoginRequired: true }]],
])("a wrong argument gets a `config` error: `%s", async (name, make) => {
  const { session } = await loggedIn();
  const [http, options] = make(newest.create());
  const error = await failure(() => attachSession(http, { session, ...options }));
  expect(error).toMatchObject({ code: "config", message: expect.stringContaining(`\`${name}`) });
});

test("an error that an early fetch adapter has wrapped shows no token", async () => {
  const { http, server } = await attached(VERSIONS[1][1], { adapter: "fetch" });
  server.routes["/broken"] = () => ({ status: 500 });
  await failure(http.get("/broken"));
  server.expire();
  expect((await http.get("/me")).data.user).toBe("alice");
});

test("an instance takes one session at a time", async () => {
  const { http, session } = await attached(newest);
  expect((await failure(() => attachSession(http, { session }))).code).toBe("config");
});

test("in Node, an absolute URL needs a `baseURL` or `origins`", async () => {
  const { http, server } = await attached(newest, { baseURL: undefined });
  const error = await failure(http.get(`${server.url}/me`));
  expect(error).toMatchObject({ code: "config", message: expect.stringContaining("`origins`") });
  http.defaults.baseURL = server.url;
  expect((await http.get(`${server.url}/me`)).data.user).toBe("alice");
});
