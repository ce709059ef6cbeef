import { Agent } from "node:http";
import { connect } from "node:net";
import { describe, expect, test } from "vitest";
import { SECRET } from "../support/authority.js";
import { failure, serve } from "../support/helpers.js";
import { attached, bearersOf, SETUPS, statusOf, VERSIONS } from "./support.js";

const hasToken = ({ headers, url }) => JSON.stringify([headers, url]).includes(SECRET);
const redirect = (status, location) => () => ({ status, headers: { location } });

describe.each(SETUPS)("%s", (_name, axios, defaults) => {
  const open = (options) => attached(axios, defaults, options);

  test("another origin gets no token, and its 401 renews nothing", async () => {
    const other = await serve(() => ({ status: 401 }));
    const { http, server } = await open();
    await statusOf(http.get(`${other.url}/a`));
    await statusOf(http.get("/b", { baseURL: other.url }));
    await statusOf(http.get(`${other.url}/c`, { allowAbsoluteUrls: false }));
    expect([other.requests.some(hasToken), server.counts.refreshes]).toEqual([false, 0]);
    expect(other.requests.length).toBeGreaterThanOrEqual(2);
  });

  test("`origins` replaces the default", async () => {
    const other = await serve(() => ({}));
    const { http, server } = await open({ origins: [other.url] });
    await http.get(other.url);
    await statusOf(http.get("/me"));
    expect([other.requests.map(hasToken), bearersOf(server, "/me")]).toEqual([[true], [undefined]]);
  });

  test.each([undefined, { header: "X-Token" }])(
    "a redirect to another origin drops the token, with `attach: %j`",
    async (attach) => {
      const other = await serve(() => ({ status: 401 }));
      const { http, server } = await open({ attach });
      server.routes["/file"] = redirect(302, "/moved");
      server.routes["/moved"] = redirect(307, other.url);
      expect((await failure(http.get("/file"))).response.status).toBe(401);
      const sent = [...server.to("/moved"), ...other.requests].map(hasToken);
      expect([sent, server.counts.refreshes]).toEqual([[true, false], 0]);
    },
  );

  test("a redirect that repeats the query does not take the token to another origin", async () => {
    const other = await serve(() => ({}));
    const { http, server } = await open({ attach: { query: "token" } });
    server.routes["/file"] = ({ url }) => redirect(302, `${other.url}/${url.search}`)();
    await http.get("/file");
    expect(other.requests.map(hasToken)).toEqual([false]);
  });

  test("a POST that was carried out before a redirect is not replayed, but the token is renewed", async () => {
    const { http, server } = await open();
    server.routes["/pay"] = () => server.expire() ?? redirect(303, "/receipt")();
    expect((await failure(http.post("/pay"))).response.status).toBe(401);
    expect([server.to("/pay").length, server.counts.refreshes]).toEqual([1, 1]);
  });

  test.each([
    ["a GET", { method: "get" }, 302, "/receipt"],
    [
      "a POST with an idempotency key",
      { method: "post", headers: { "Idempotency-Key": "1" } },
      303,
      "/receipt",
    ],
    ["a POST whose path only gained a slash", { method: "post" }, 308, "/pay/"],
  ])("%s is replayed after a redirect", async (_what, config, status, location) => {
    const { http, server } = await open();
    server.routes["/pay"] = redirect(status, location);
    server.expire();
    expect((await http.request({ url: "/pay", ...config })).data.user).toBe("alice");
  });
});

describe.each(VERSIONS)("the http adapter of axios %s", (_version, axios) => {
  test("drops the token on a redirect to a subdomain, and still calls `beforeRedirect`", async () => {
    const hosts = [];
    const both = await serve(({ path }) =>
      path === "/file" ? redirect(302, "http://cdn.api.test/stored")() : {},
    );
    // Every connection goes to that server, so the names are never looked up.
    const httpAgent = new Agent();
    httpAgent.createConnection = () => connect(Number(new URL(both.url).port), "127.0.0.1");
    const beforeRedirect = ({ hostname }) => hosts.push(hostname);
    const { http } = await attached(axios, {
      baseURL: "http://api.test",
      httpAgent,
      beforeRedirect,
    });
    await http.get("/file");
    expect([both.requests.map(hasToken), hosts]).toEqual([[true, false], ["cdn.api.test"]]);
  });
});

test("an early fetch adapter does not follow a redirect with a custom header", async () => {
  const other = await serve(() => ({}));
  const [, axios] = VERSIONS[1];
  const options = { attach: { header: "X-Token" } };
  const { http, server } = await attached(axios, { adapter: "fetch" }, options);
  server.routes["/file"] = redirect(302, other.url);
  await failure(http.get("/file"));
  expect([server.to("/file").map(hasToken), other.requests]).toEqual([[true], []]);
});
