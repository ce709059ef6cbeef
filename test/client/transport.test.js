import { once } from "node:events";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { BOB, SECRET } from "../support/authority.js";
import { installFakeClock, runClockUntil } from "../support/clock.js";
import { failure, loggedIn, until } from "../support/helpers.js";

/** `/flaky` gives these replies in turn, and then its usual one. */
async function flaky(replies, client) {
  const it = await loggedIn({ client: { retryDelay: 0, ...client } });
  it.server.routes["/flaky"] = (request, usual) => {
    const reply = replies[it.server.to("/flaky").length - 1] ?? usual;
    if (typeof reply === "function") return reply(request, usual);
    return typeof reply === "number" ? { status: reply } : reply;
  };
  return { ...it, url: `${it.server.url}/flaky`, sent: () => it.server.to("/flaky") };
}

/** A client that gets these replies in turn. `sentAt` has the fake clock's reading at each request. */
async function onFakeClock(replies) {
  const sentAt = [];
  const fetch = async () => new Response(null, replies[sentAt.push(now()) - 1]);
  const { api } = await loggedIn({ client: { fetch } });
  const now = installFakeClock();
  return { api, sentAt };
}

const silence = () => {};
const stalledBody = ({ res }) =>
  void res.writeHead(200, { "content-type": "application/json" }).write("{");

describe("retry", () => {
  test.each([408, 425, 429, 500, 502, 503, 504, "reset"])(
    "%s is tried twice more",
    async (reply) => {
      const { api, sent } = await flaky(Array(9).fill(reply));
      await failure(api("/flaky"));
      expect(sent()).toHaveLength(3);
    },
  );

  test.each([
    [{ retry: false }, 503, 1],
    [{ retry: 0 }, 503, 1],
    [{ retry: 4 }, 503, 5],
    [{}, 409, 1],
    [{ retryStatusCodes: [409] }, 409, 3],
    [{ retryStatusCodes: [409] }, 503, 1],
    [{ method: "PUT" }, 503, 3],
  ])("with %j, %i makes %i attempts", async (options, status, attempts) => {
    const { api, sent } = await flaky(Array(9).fill(status));
    expect((await failure(api("/flaky", options))).status).toBe(status);
    expect(sent()).toHaveLength(attempts);
  });

  describe.each([503, "reset"])("after %s, with no idempotency key, never twice:", (reply) => {
    const post = (url) => new Request(url, { method: "POST", body: "x" });
    test.each([
      ["a POST", (api) => api.post("/flaky", { retry: 5 })],
      ["a PATCH", (api) => api("/flaky", { method: "patch" })],
      ["a Request", (api, url) => api(post(url))],
      ["a native Request", (api, url) => api.native(post(url))],
      ["a PUT with a stream", (api) => api.put("/flaky", { body: new Blob(["x"]).stream() })],
    ])("%s", async (_name, send) => {
      const { api, url, sent } = await flaky([reply]);
      await send(api, url).catch(silence);
      expect(sent()).toHaveLength(1);
    });
  });

  test("one idempotency key serves all attempts of a call, and only that call", async () => {
    const { api, sent } = await flaky([503, "reset", undefined, undefined, 503], {
      idempotencyKey: true,
    });
    await api.post("/flaky");
    await api.post("/flaky");
    await api.post("/flaky", { idempotencyKey: "mine" });
    const keys = sent().map(({ headers }) => headers["idempotency-key"]);
    expect(keys).toEqual([keys[0], keys[0], keys[0], keys[3], "mine", "mine"]);
    expect(keys[3]).not.toBe(keys[0]);
  });

  test("a client's idempotency key goes on POST and PATCH, and a call's on any unsafe method", async () => {
    const { api, url, sent } = await flaky([], { idempotencyKey: true });
    for (const method of ["GET", "HEAD", "PUT", "DELETE", "POST"]) await api("/flaky", { method });
    await api.native(url);
    await api.native(new Request(url, { method: "PATCH" }));
    await api.post("/flaky", { idempotencyKey: false });
    await api.put("/flaky", { idempotencyKey: true });
    const keyed = sent().filter(({ headers }) => headers["idempotency-key"]);
    expect(keyed.map(({ method }) => method)).toEqual(["POST", "PATCH", "PUT"]);
  });

  test.each([
    ["Sun Nov  6 08:49:37 1994", "Sun, 06 Nov 1994 08:49:37 GMT"],
    ["1994-11-06T08:49:37", "Sun, 06 Nov 1994 08:49:37 GMT"],
    ["Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"],
  ])("Retry-After %s is no wait at %s, in any time zone", async (value, date) => {
    onTestFinished(() => vi.unstubAllEnvs());
    for (const zone of ["America/New_York", "Asia/Tokyo"]) {
      vi.stubEnv("TZ", zone);
      const { api } = await flaky([{ status: 503, headers: { "retry-after": value, date } }]);
      expect((await api("/flaky")).user).toBe("alice");
    }
  });

  test("the replay after a 401 uses up no retry, and each attempt takes the current token", async () => {
    const renewFirst = () => it.session.refresh().then(() => ({ status: 503 }));
    const it = await flaky([401, renewFirst, 503]);
    await it.api("/flaky");
    expect(it.sent().map(({ bearer }) => bearer.slice(0, 2))).toEqual(["a1", "a2", "a3", "a3"]);
  });

  test("is never made as another user", async () => {
    const it = await flaky([() => it.session.login(BOB).then(() => ({ status: 503 }))]);
    expect((await failure(it.api.put("/flaky"))).code).toBe("login-required");
    expect(it.sent()).toHaveLength(1);
  });

  test("waits for Retry-After, and gives up at once if that is over a minute", async () => {
    const askingFor = (value) => ({ status: 429, headers: { "retry-after": value } });
    const inTenMinutes = new Date(Date.now() + 600_000).toUTCString();
    const { api, sentAt } = await onFakeClock([askingFor("1"), askingFor(inTenMinutes)]);
    expect((await failure(runClockUntil(api("/flaky")))).status).toBe(429);
    expect(sentAt).toEqual([0, 1000]);
  });

  test("the default delay is 300 ms and then 600 ms, less a quarter at most", async () => {
    const { api, sentAt } = await onFakeClock([{ status: 503 }, { status: 503 }, { status: 204 }]);
    const random = vi.spyOn(Math, "random").mockReturnValue(0);
    onTestFinished(() => random.mockRestore());
    await runClockUntil(api("/flaky"));
    expect(sentAt).toEqual([0, 225, 225 + 450]);
  });

  test("a `retryDelay` function gets ofetch's context", async () => {
    const { api } = await flaky([500, 502]);
    const seen = [];
    await api("/flaky", {
      retryDelay: ({ response, options }) => seen.push([response.status, options.retry]),
    });
    expect(seen).toEqual([
      [500, 2],
      [502, 1],
    ]);
  });

  test("a discarded body is cancelled, and the wait can be aborted", async () => {
    const { api, sent } = await flaky([({ res }) => void res.writeHead(503).write("endless")]);
    const controller = new AbortController();
    const call = failure(api("/flaky", { retryDelay: 600_000, signal: controller.signal }));
    await until(() => sent()[0]?.res.closed);
    controller.abort();
    expect((await call).cause.name).toBe("AbortError");
    expect(sent()).toHaveLength(1);
  });
});

describe("timeout", () => {
  test("is for each attempt, covers the body, and works together with a signal", async () => {
    const { api, sent } = await flaky([silence, stalledBody]);
    const { signal } = new AbortController();
    expect((await api("/flaky", { timeout: 1500, signal })).user).toBe("alice");
    expect(sent()).toHaveLength(3);
  });

  test("gives a FetchError caused by a TimeoutError", async () => {
    const { api } = await flaky([stalledBody], { timeout: 200, retry: 0 });
    expect(await failure(api("/flaky"))).toMatchObject({
      name: "FetchError",
      cause: { name: "TimeoutError" },
    });
  });

  test("covers a body that the caller reads later", async () => {
    const { api, url } = await flaky([stalledBody], { timeout: 1500 });
    const response = await api.native(url);
    expect(response.url).toBe(url);
    expect((await failure(response.text())).name).toBe("TimeoutError");
  });

  test("leaves the caller's abort at work", async () => {
    const { api, url, sent } = await flaky([silence], { timeout: 600_000 });
    const controller = new AbortController();
    const call = failure(api.native(new Request(url, { signal: controller.signal })));
    await until(() => sent().length);
    controller.abort();
    await once(sent()[0].res, "close");
    expect((await call).name).toBe("AbortError");
  });
});

describe("use", () => {
  test("runs outermost first, for each attempt and the replay", async () => {
    const log = [];
    const named = (name) => (next) => (input, init) => log.push(name) && next(input, init);
    const { api } = await flaky([503, 401], { use: [named("a"), named("b")] });
    await api("/flaky");
    await api("/me", { use: [named("c")] });
    expect(log.join("")).toBe("abababc");
  });

  test.each([
    [undefined, ({ bearer }) => bearer],
    [{ query: "token" }, ({ url }) => url.searchParams.getAll("token").join()],
  ])(
    "an attempt that waited in it goes out with the current token (%j)",
    async (attach, tokenOf) => {
      const wait = (next) => (input, init) => it.session.refresh().then(() => next(input, init));
      const it = await flaky([200], { use: [wait], attach });
      await it.api("/flaky");
      expect(it.sent().map(tokenOf)).toEqual([`a2-${SECRET}`]);
    },
  );
});
