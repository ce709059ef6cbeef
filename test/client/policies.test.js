import { circuitBreaker, rateLimit } from "tokenkeep";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { installFakeClock, runClockUntil } from "../support/clock.js";
import { failure, loggedIn, serve, times, until } from "../support/helpers.js";

describe("circuitBreaker", () => {
  async function guarded(options) {
    const it = await loggedIn({ client: { use: [circuitBreaker(options)], retry: false } });
    it.server.routes["/s"] = ({ url }) => {
      const asked = url.search.slice(1);
      if (asked === "hang") return undefined;
      return asked === "reset" ? asked : { status: Number(asked) };
    };
    const outcome = (status, init) =>
      it.api(`/s?${status}`, init).then(
        () => "sent",
        (error) => error.code ?? "sent",
      );
    const inTurn = async (...statuses) => {
      for (const status of statuses)
        expect(await outcome(status, { timeout: status === "hang" ? 50 : 0 })).toBe("sent");
    };
    let skipped = 0;
    const now = performance.now.bind(performance);
    const spy = vi.spyOn(performance, "now").mockImplementation(() => now() + skipped);
    onTestFinished(() => spy.mockRestore());
    return { ...it, outcome, inTurn, skip: (ms) => (skipped += ms) };
  }

  test("opens at the ratio, once there is enough to judge by, and for that origin only", async () => {
    const { api, outcome, inTurn, server } = await guarded();
    await inTurn(200, 404, 400, 200, 500, 429, "reset", "hang");
    const sent = server.requests.length;
    expect(await outcome(200)).toBe("circuit-open");
    expect(server.requests).toHaveLength(sent);
    expect(await api((await serve(() => ({ body: "fine" }))).url)).toBe("fine");
  });

  test("forgets old failures, and does not count the caller's abort", async () => {
    const { outcome, inTurn, skip } = await guarded();
    await inTurn(500, 500, 500, 500);
    skip(31_000);
    await inTurn(500, 500, 500, 500);
    await outcome("hang", { signal: AbortSignal.timeout(50) });
    await inTurn(200);
  });

  test("lets one probe through after the break, which closes or reopens it", async () => {
    const { api, outcome, inTurn, skip, server } = await guarded({ minimumThroughput: 2 });
    await inTurn(500, 500);
    skip(15_000);
    await inTurn(503);
    expect(await outcome(200)).toBe("circuit-open");

    skip(15_000);
    await outcome("hang", { signal: AbortSignal.timeout(50) });
    const gate = server.hold("/probe");
    const probe = api("/probe");
    await gate.reached;
    expect(await outcome(200)).toBe("circuit-open");
    gate.release();
    await probe;
    await inTurn(500, 200);
  });
});

describe("rateLimit", () => {
  async function limited(options) {
    const started = [];
    const note = (next) => (url, init) =>
      started.push({ path: new URL(url).pathname }) && next(url, init);
    return { started, ...(await loggedIn({ client: { use: [rateLimit(options), note] } })) };
  }

  test("is first come, first served, and no interval holds more than the limit", async () => {
    const sent = [];
    const fetch = async (url) => sent.push([new URL(url).pathname, now()]) && new Response();
    const use = [rateLimit({ limit: 2, interval: 200 })];
    const { api } = await loggedIn({ client: { fetch, use } });
    const now = installFakeClock();
    await runClockUntil(Promise.all(times(7, (n) => api(`/${n}`))));
    expect(sent).toEqual(times(7, (n) => [`/${n}`, Math.floor(n / 2) * 200]));
  });

  test("its queue is not timed, and an aborted call leaves it at once", async () => {
    const { api, started } = await limited({ limit: 1, interval: 2500 });
    const controller = new AbortController();
    const calls = [
      api("/first"),
      failure(api("/aborted", { signal: controller.signal })),
      api("/last", { timeout: 2000, retry: 0 }),
    ];
    await until(() => started.length);
    controller.abort();
    expect((await calls[1]).cause.name).toBe("AbortError");
    await Promise.all(calls);
    expect(started.map(({ path }) => path)).toEqual(["/first", "/last"]);
  });
});

test.each([
  ["failureRatio", () => circuitBreaker({ failureRatio: 50 })],
  ["breakDuration", () => circuitBreaker({ breakDuration: -1 })],
  ["limit", () => rateLimit({ limit: 0, interval: 1 })],
  ["interval", () => rateLimit({ limit: 1 })],
])("a wrong `%s` is named", async (name, act) => {
  expect((await failure(act)).message).toContain(`\`${name}\``);
});
