import { once } from "node:events";
import { createServer } from "node:net";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { createClient, FetchError } from "tokenkeep";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { SECRET } from "../support/authority.js";
import { failure, loggedIn, serve, sleep } from "../support/helpers.js";

describe("a 401 that no renewal can fix", () => {
  const challenge = (value) => ({ headers: { "www-authenticate": value } });
  test.each([
    [challenge('Bearer error="insufficient_user_authentication", max_age=5'), 0],
    [challenge('Basic realm="a, b", Bearer ERROR = insufficient_user_authentication'), 0],
    [challenge('Bearer error="insufficient_claims", claims="e30="'), 0],
    [{ body: { error: "insufficient_user_authentication" } }, 0],
    [challenge('Bearer error="invalid_token", error_description="not insufficient_scope"'), 1],
    [challenge('Bearer error_description="a \\", error=insufficient_scope, b"'), 1],
    [{ ...challenge("Bearer error=invalid_token"), body: { error: "insufficient_scope" } }, 1],
  ])("%j makes %i renewals", async (reply, renewals) => {
    const { api, server } = await loggedIn();
    server.routes["/admin"] = () => ({ status: 401, ...reply });
    const error = await failure(api("/admin"));
    expect([error.status, server.counts.refreshes]).toEqual([401, renewals]);
    expect(error.data).toEqual(reply.body ?? "");
  });
});

describe("a 200 that isExpired still holds for", () => {
  const body = { code: "EXPIRED" };
  async function stuck() {
    const it = await loggedIn({ client: { isExpired: (reply) => reply.body?.code === "EXPIRED" } });
    it.server.routes["/me"] = () => ({ body });
    return it;
  }

  test("is a FetchError, after the replay and once the renewal throttle withholds it", async () => {
    const { api, server } = await stuck();
    const onResponseError = vi.fn();
    for (let i = 0; i < 5; i++) {
      const error = await failure(api("/me", { onResponseError }));
      expect(error).toBeInstanceOf(FetchError);
      expect([error.status, error.data]).toEqual([200, body]);
    }
    expect(server.counts.refreshes).toBe(3);
    expect(onResponseError).toHaveBeenCalledTimes(5);
  });

  test("is a FetchError when a redirect forbids the replay", async () => {
    const { api, server } = await stuck();
    server.routes["/orders"] = () => ({ status: 303, headers: { location: "/me" } });
    expect((await failure(api.post("/orders"))).data).toEqual(body);
  });

  test("is not ok for safe, and is handed over by native and ignoreResponseError", async () => {
    const { api, server } = await stuck();
    expect(await api.safe("/me")).toMatchObject({ ok: false, status: 200 });
    expect(await (await api.native(`${server.url}/me`)).json()).toEqual(body);
    expect(await api("/me", { ignoreResponseError: true })).toEqual(body);
  });
});

describe("an echo of the token", () => {
  const token = `a+b/${SECRET}==`;
  test.each([
    ["a URL", encodeURIComponent(token), "***"],
    ["a URL in lower case, with its slash", `a%2bb/${SECRET}%3d%3d`, "***"],
    ["a URL within a URL", encodeURIComponent(encodeURIComponent(token)), "***"],
    ["HTML", `<p>a&#43;b&#x2F;${SECRET}&equals;&#61;</p>`, "<p>***</p>"],
    ["JSON within text", `"a\\u002Bb\\/${SECRET}\\u003d\\u003d"`, '"***"'],
  ])("is masked as %s spells it", async (_name, echo, masked) => {
    const { api, server, session } = await loggedIn({ client: { attach: { query: "t" } } });
    await session.setTokens({ access_token: token });
    server.routes["/gone"] = ({ res }) => {
      res.writeHead(404, echo, { "content-type": "application/json", "x-echo": echo });
      res.end(JSON.stringify({ detail: `No ${echo}` }));
    };
    const error = await failure(api("/gone"));
    expect(error.message).toContain(`404 ${masked}: No ${masked}`);
  });

  test("is masked when it is very long", async () => {
    const { session } = await loggedIn();
    const long = `${"a/".repeat(20_000)}${SECRET}`;
    await session.setTokens({ access_token: long });
    const fetch = async () => new Response(`No ${encodeURIComponent(long)} here`, { status: 404 });
    const api = createClient({ session, baseURL: "http://127.0.0.1", fetch });
    expect((await failure(api("/"))).data).toBe("No *** here");
  });

  test.each([false, true])("(%s) does not trip over a BigInt or a cycle", async (echoes) => {
    const { api, server } = await loggedIn();
    server.routes["/gone"] = ({ bearer }) => ({ status: 404, body: echoes ? bearer : "no" });
    function parseResponse(text) {
      const data = { id: 1n, list: [text] };
      return Object.assign(data, { self: data });
    }
    const { data } = await failure(api("/gone", { parseResponse }));
    expect([data.id, data.self.list]).toEqual([1n, [echoes ? "***" : "no"]]);
  });
});

describe("a body that breaks off", () => {
  async function cutOff(status) {
    const it = await loggedIn({ client: { retry: 0 } });
    it.server.routes["/cut"] = ({ res }) => {
      res.writeHead(status, { "content-type": "application/json", "content-length": 99 });
      res.write("{", () => res.socket.end());
    };
    return it;
  }

  test.each([{}, { parseResponse: JSON.parse }, { responseType: "blob" }])(
    "is a FetchError with a cause, also for safe (%o)",
    async (options) => {
      const { api } = await cutOff(200);
      const error = await failure(api.safe("/cut", options));
      expect(error).toBeInstanceOf(FetchError);
      expect(error.cause).toBeInstanceOf(TypeError);
    },
  );

  test("keeps an error status", async () => {
    const { api } = await cutOff(404);
    expect(await api.safe("/cut")).toMatchObject({ ok: false, status: 404 });
  });

  test("by the caller's abort is a FetchError", async () => {
    const { api, server } = await loggedIn();
    const controller = new AbortController();
    server.routes["/slow"] = ({ res }) => void res.writeHead(200).write("{");
    const abortsLater = (url, init) => fetch(url, init).finally(() => setImmediate(abort));
    const abort = () => controller.abort();
    const call = api.create({ fetch: abortsLater })("/slow", { signal: controller.signal });
    expect(await failure(call)).toMatchObject({
      name: "FetchError",
      cause: { name: "AbortError" },
    });
  });

  test.each(["parseResponse", "onResponse"])("is not what a throwing %s is", async (name) => {
    const { api } = await loggedIn();
    const mine = new TypeError("mine");
    const throwing = () => {
      throw mine;
    };
    expect(await failure(api("/me", { [name]: throwing }))).toBe(mine);
  });
});

describe.each([{ timeout: 60_000 }, { attach: { query: "t" } }])("with %j", (client) => {
  test.each([
    [404, "Не найдено"],
    [999, "Denied"],
  ])("the status line %i %s comes through", async (status, phrase) => {
    const reply = `HTTP/1.1 ${status} ${phrase}\r\nconnection: close\r\ncontent-length: 2\r\n\r\nno`;
    const server = createServer((socket) => socket.once("data", () => socket.end(reply)));
    onTestFinished(() => void server.close());
    await once(server.listen(0, "127.0.0.1"), "listening");
    const baseURL = `http://127.0.0.1:${server.address().port}`;
    const { api } = await loggedIn({ client: { ...client, baseURL } });
    const response = await api.raw("/", { ignoreResponseError: true });
    const { statusText } = await fetch(baseURL);
    expect([response.status, response.statusText, response._data]).toEqual([
      status,
      statusText,
      "no",
    ]);
  });
});

test.each([
  { attach: { query: "t" } },
  { attach: { query: "t" }, timeout: 60_000 },
  { attach: { query: "t" }, isExpired: () => false },
  { timeout: 60_000 },
  { isExpired: () => false },
])("native's response and its clone outlast a garbage collection (%o)", async (client) => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const { api, server } = await loggedIn({ client });
  server.routes["/text"] = () => ({ body: "hello" });
  const response = await api.native(`${server.url}/text`);
  for (let i = 0; i < 3; i++) await sleep(5).then(() => collect());
  const clone = response.clone();
  expect(clone.url).toBe(`${server.url}/text${client.attach ? "?t=***" : ""}`);
  expect([await response.text(), await clone.text()]).toEqual(["hello", "hello"]);
});

test.each([
  ["its defaults", (baseURL) => [{ baseURL, origins: undefined }]],
  ["ofetch's global options", (baseURL) => [{ baseURL }, { defaults: { origins: undefined } }]],
])("create does not widen the origins for an `undefined` in %s", async (_name, argumentsFor) => {
  const { api } = await loggedIn();
  const other = await serve(() => ({ body: "ok" }));
  await api.create(...argumentsFor(other.url))("/me");
  expect(other.requests[0].bearer).toBeUndefined();
});
