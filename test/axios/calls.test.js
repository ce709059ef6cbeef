import { Agent } from "node:http";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import MockAdapter from "axios-mock-adapter";
import axiosRetry from "axios-retry";
import NodeFormData from "form-data";
import { attachSession } from "tokenkeep/axios";
import { describe, expect, test } from "vitest";
import { ALICE, BOB } from "../support/authority.js";
import { backend, failure, instance, serve, shiftClock, times, until } from "../support/helpers.js";
import { attached, bearersOf, newest, SETUPS, statusOf, VERSIONS } from "./support.js";

describe.each(SETUPS)("%s", (_name, axios, defaults) => {
  const open = (options) => attached(axios, defaults, options);

  test("parallel calls that meet an expiry share one refresh, and are each replayed once", async () => {
    const { http, server } = await open();
    server.expire();
    const replies = await Promise.all(times(10, (n) => http.post("/pay", { n })));
    expect(replies.map(({ data }) => JSON.parse(data.text).n)).toEqual(times(10, (n) => n));
    expect([server.counts.refreshes, server.to("/pay").length]).toEqual([1, 20]);
  });

  test("the app's interceptors and transforms run once, and see only the final response", async () => {
    const { http, server } = await open();
    const seen = [];
    let sent;
    http.interceptors.request.use((config) => {
      seen.push("request");
      sent = config;
      return config;
    });
    http.interceptors.response.use(
      (response) => seen.push(response.status) && response,
      (error) => seen.push(error) && Promise.reject(error),
    );
    server.expire();
    const transformRequest = (data) => seen.push("encode") && `<${data}>`;
    const transformResponse = (data) => seen.push("decode") && JSON.parse(data).text;
    const response = await http.post("/pay", "x", { transformRequest, transformResponse });
    expect([response.data, seen]).toEqual(["<x>", ["request", "encode", "decode", 200]]);
    expect(response.config).toEqual(sent);
  });

  test("a 503 and a dropped connection are not retried", async () => {
    const { http, server } = await open();
    server.routes["/busy"] = () => ({ status: 503 });
    server.routes["/reset"] = () => "reset";
    expect((await failure(http.get("/busy"))).response.status).toBe(503);
    expect(await failure(http.get("/reset"))).toMatchObject({ isAxiosError: true });
    expect([server.to("/busy").length, server.to("/reset").length]).toEqual([1, 1]);
  });

  test("a 401 that the instance accepts as a status is replayed too", async () => {
    const { http, server } = await open();
    server.expire();
    expect((await http.get("/me", { validateStatus: null })).status).toBe(200);
  });

  test("the login and public calls go out without a token, and a wrong password fires no event", async () => {
    const { http, server, session, events } = await open({ user: null, whenLoginRequired: "wait" });
    server.routes["/news"] = () => ({ body: "news" });
    expect((await http.get("/news")).data).toBe("news");
    const refusal = await failure(http.post("/login", { username: "alice", password: "wrong" }));
    expect([refusal.response.status, server.to("/login").length, events]).toEqual([401, 1, []]);
    session.setTokens((await http.post("/login", ALICE)).data);
    expect((await http.get("/me")).data.user).toBe("alice");
    expect(server.requests.map(({ bearer }) => !!bearer)).toEqual([false, false, false, true]);
  });

  test("a provider may use the same instance", async () => {
    const server = await backend();
    const http = axios.create({ baseURL: server.url, proxy: false, ...defaults });
    const provider = {
      login: async (credentials) => (await http.post("/login", credentials)).data,
      refresh: async (tokens) => (await http.post("/refresh", tokens, { tokenkeep: false })).data,
    };
    const { session } = instance(server, { provider });
    attachSession(http, { session });
    await session.login(ALICE);
    server.expire();
    expect((await http.get("/me")).data.user).toBe("alice");
  });

  test("a session with credentials logs in before its first call", async () => {
    const { http, server } = await open({ user: null, session: { credentials: ALICE } });
    expect((await http.post("/pay")).data.user).toBe("alice");
    expect(server.to("/pay")).toHaveLength(1);
  });

  test("`tokenkeep: false` and a header of the caller's own leave a request alone", async () => {
    const { http, server } = await open();
    const own = [
      { tokenkeep: false },
      { headers: { authorization: "Bearer mine" } },
      { auth: { username: "a", password: "b" } },
    ];
    for (const config of own) expect(await statusOf(http.get("/me", config))).toBe(401);
    const sent = server.to("/me").map(({ headers }) => headers.authorization);
    expect([sent, server.counts.refreshes]).toEqual([[undefined, "Bearer mine", "Basic YTpi"], 0]);
  });

  test("a token that is left over in the defaults gives way", async () => {
    const { http } = await open();
    http.defaults.headers.common.authorization = "Bearer stale";
    expect((await http.get("/me")).data.user).toBe("alice");
    expect((await http.get("/me", { headers: { authorization: "Bearer null" } })).data.user).toBe(
      "alice",
    );
  });

  test.each(["before", "after"])(
    "an interceptor that was added %s the session may rebuild the config",
    async (when) => {
      const { http, server, session, detach } = await open();
      const rebuild = ({ url, baseURL, method, headers, proxy, validateStatus }) => ({
        url,
        baseURL,
        method,
        headers,
        proxy,
        validateStatus,
      });
      detach();
      if (when === "before") http.interceptors.request.use(rebuild);
      attachSession(http, { session });
      if (when === "after") http.interceptors.request.use(rebuild);
      server.expire();
      await http.get("/me");
      expect(bearersOf(server, "/me")).toEqual(["a1", "a2"]);
    },
  );

  test("`attach` names another header, or a query parameter", async () => {
    const seen = [];
    for (const attach of [{ header: "X-Token" }, { query: "token" }]) {
      const { http, server } = await open({ attach });
      server.routes["/me"] = ({ headers, url }) => {
        const token = headers["x-token"] ?? url.searchParams.get("token");
        seen.push([token.slice(0, 2), url.searchParams.get("page"), headers.authorization]);
        return { status: server.userOf(token) ? 200 : 401 };
      };
      server.expire();
      await http.get("/me", { params: { page: 2 } });
    }
    const both = ["a1", "a2"].map((token) => [token, "2", undefined]);
    expect(seen).toEqual([...both, ...both]);
  });

  test.each(["json", "text", "arraybuffer"])(
    "`isExpired` reads an envelope under HTTP 200, in a request for %s",
    async (responseType) => {
      const { http, server } = await open({ isExpired: async ({ data }) => data.code === 401 });
      server.routes["/me"] = (_request, usual) => ({ body: { code: usual().status ?? 0 } });
      server.expire();
      await http.get("/me", { responseType });
      expect(bearersOf(server, "/me")).toEqual(["a1", "a2"]);
    },
  );

  test("an `isExpired` that throws leaves the reply to the default rule", async () => {
    const { http, server } = await open({ isExpired: ({ body }) => body.no.such.field });
    server.expire();
    expect((await http.get("/me")).data.user).toBe("alice");
  });

  test("a 401 for a missing scope renews nothing", async () => {
    const { http, server } = await open();
    const headers = { "www-authenticate": 'Bearer error="insufficient_scope"' };
    server.routes["/admin"] = () => ({ status: 401, headers });
    await failure(http.get("/admin"));
    expect(server.counts.refreshes).toBe(0);
  });

  test("a route that always answers 401 stops causing renewals, and others still cause them", async () => {
    const { http, server } = await open();
    server.routes["/never"] = () => ({ status: 401 });
    for (let n = 0; n < 10; n++) await failure(http.get("/never", { params: { n } }));
    expect(server.counts.refreshes).toBe(3);
    server.expire();
    expect((await http.get("/me")).data.user).toBe("alice");
  });

  test.each(["signal", "cancelToken"])(
    "%s cancels a call that waits for a renewal",
    async (way) => {
      const { http, server } = await open({ life: 100 });
      const [controller, source] = [new AbortController(), axios.CancelToken.source()];
      const config =
        way === "signal" ? { signal: controller.signal } : { cancelToken: source.token };
      shiftClock(200_000);
      const gate = server.hold("/refresh");
      const call = failure(http.get("/me", config));
      await gate.reached;
      controller.abort();
      source.cancel("duplicate");
      expect(axios.isCancel(await call)).toBe(true);
      gate.release();
      expect((await http.get("/me")).data.user).toBe("alice");
      expect([server.to("/me").length, server.counts.refreshes]).toEqual([1, 1]);
    },
  );

  test("a cancelled request in flight is closed, and its error has no token", async () => {
    const { http, server } = await open();
    const controller = new AbortController();
    const gate = server.hold("/me");
    const call = failure(http.get("/me", { signal: controller.signal }));
    const { res } = await gate.reached;
    controller.abort();
    expect(axios.isCancel(await call)).toBe(true);
    await until(() => res.destroyed);
  });

  test("a stream is not sent twice: the token is renewed, and the caller gets the 401", async () => {
    const { http, server } = await open();
    server.expire();
    const upload = () => http.post("/upload", Readable.from([Buffer.from("content")]));
    expect((await failure(upload())).response.status).toBe(401);
    expect([server.to("/upload").length, server.counts.refreshes]).toEqual([1, 1]);
    expect((await upload()).data.text).toBe("content");
  });

  test("axios-retry's retry has the token, but never another user's", async () => {
    const { http, server, session } = await open();
    let beforeRetry = () => server.expire();
    axiosRetry(http, { retries: 1, onRetry: () => beforeRetry() });
    let isBusy = false;
    server.routes["/report"] = (_request, usual) => {
      if (usual().status) return usual();
      isBusy = !isBusy;
      return isBusy ? { status: 503 } : usual();
    };
    expect((await http.get("/report")).data.user).toBe("alice");

    beforeRetry = () => session.login(BOB);
    const error = await failure(http.get("/report"));
    expect([error.response, error.cause.code]).toEqual([undefined, "login-required"]);
    expect(bearersOf(server, "/report")).toEqual(["a1", "a1", "a2", "a2"]);
  });

  test("after `detach`, the instance is as it was, and takes another session", async () => {
    const { http, server, detach } = await open();
    detach();
    expect(await statusOf(http.get("/me"))).toBe(401);
    const { session } = instance(server);
    await session.login(BOB);
    attachSession(http, { session });
    detach();
    expect((await http.get("/me")).data.user).toBe("bob");
    expect(bearersOf(server, "/me")).toEqual([undefined, "a2"]);
  });
});

describe.each(VERSIONS)("the http adapter of axios %s", (_version, axios) => {
  test("keeps the instance's agent and proxy", async () => {
    const proxy = await serve(({ headers }) => ({ body: headers.authorization.slice(0, 9) }));
    const httpAgent = new Agent({ keepAlive: true });
    const via = { protocol: "http", host: "127.0.0.1", port: Number(new URL(proxy.url).port) };
    const { http, server } = await attached(axios, { httpAgent, proxy: via });
    expect((await http.get("/me")).data).toBe("Bearer a1");
    expect(server.to("/me")).toEqual([]);
    await until(() => Object.keys(httpAgent.freeSockets).length);
    httpAgent.destroy();
  });

  test("replays the fields of `postForm`, which axios sends as a stream", async () => {
    const { http, server } = await attached(axios);
    server.expire();
    await http.postForm("/upload", { note: "é" });
    const [first, second] = server
      .to("/upload")
      .map(({ text, headers }) => [text, headers["content-type"]]);
    expect([second, first[0]]).toEqual([first, expect.stringContaining("é")]);
  });

  test("does not send a form of the form-data package twice, if it has a file", async () => {
    const { http, server } = await attached(axios);
    const form = new NodeFormData();
    form.append("file", Readable.from([Buffer.from("content")]), { knownLength: 7 });
    server.expire();
    expect((await failure(http.post("/upload", form))).response.status).toBe(401);
    expect([server.to("/upload").length, server.counts.refreshes]).toEqual([1, 1]);
  });

  test("replays a download that is read as a stream", async () => {
    const { http, server } = await attached(axios);
    server.expire();
    const { data } = await http.get("/me", { responseType: "stream" });
    expect(JSON.parse(await text(data)).user).toBe("alice");
  });

  test("does not bring back a default header that an interceptor has removed", async () => {
    const { http, server } = await attached(axios, { headers: { "X-Tenant": "a" } });
    http.interceptors.request.use((config) => {
      delete config.headers["X-Tenant"];
      return config;
    });
    await http.get("/me");
    expect(server.to("/me")[0].headers["x-tenant"]).toBeUndefined();
  });
});

test.each([
  ["a base URL", {}],
  ["no base URL", { baseURL: undefined }],
])("axios-mock-adapter works on an instance with %s", async (_name, defaults) => {
  const { http, server } = await attached(newest, defaults);
  const mock = new MockAdapter(http);
  mock.onPost("/orders").replyOnce(401).onPost("/orders").reply(201, { id: 1 });
  expect((await http.post("/orders", {})).data).toEqual({ id: 1 });
  const sent = mock.history.post.map(({ headers }) => headers.get("Authorization").slice(0, 9));
  expect(sent).toEqual(["Bearer a1", "Bearer a2"]);
  mock.restore();
  expect(
    (await http.get("/me", { baseURL: server.url, tokenkeep: false, validateStatus: null })).status,
  ).toBe(401);
});

test("a request's own adapter is wrapped too", async () => {
  const { http } = await attached(newest);
  const adapter = async (config) => ({ status: 200, data: config.headers.Authorization, config });
  expect((await http.get("/me", { adapter })).data).toMatch(/^Bearer a1/);
});
