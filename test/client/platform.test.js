// `api.native` against the platform's own `fetch`, on generated requests and redirect chains.
import fc from "fast-check";
import { createClient, createSession } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { expect, test } from "vitest";
import { serve } from "../support/helpers.js";

const SEED = 20_261_220;
const ATTACH = {
  standard: undefined,
  header: { header: "x-token" },
  query: { query: "token" },
};
const BODIES = {
  none: () => undefined,
  text: () => "héllo",
  form: () => new URLSearchParams({ a: "1 2" }),
  blob: () => new Blob(["blob"], { type: "image/png" }),
};
const HEADERS = [
  ["authorization", "Basic mine"],
  ["proxy-authorization", "Basic proxy"],
  ["cookie", "own=1"],
  ["content-type", "text/x-mine"],
  ["content-language", "en"],
  ["content-location", "/there"],
  ["x-app", "1"],
];

const hop = fc.record({
  status: fc.constantFrom(301, 302, 303, 307, 308),
  to: fc.constantFrom("ours", "ours", "foreign"),
  isAbsolute: fc.boolean(),
  repeatsQuery: fc.boolean(),
  tail: fc.constantFrom("", "/", "/é"),
});
const plan = fc.record({
  method: fc.constantFrom("GET", "HEAD", "POST", "post", "PUT", "put", "PATCH", "DELETE"),
  body: fc.constantFrom(...Object.keys(BODIES)),
  headers: fc.subarray(HEADERS),
  attach: fc.constantFrom(...Object.keys(ATTACH)),
  hasJar: fc.boolean(),
  timeout: fc.constantFrom(undefined, 60_000),
  asRequest: fc.boolean(),
  redirect: fc.constantFrom(undefined, undefined, undefined, "follow", "manual", "error"),
  chain: fc.array(hop, { maxLength: 4 }),
});

const tokenIn = ({ headers, url }) =>
  headers["x-token"] ??
  url.searchParams.get("token") ??
  /^Bearer (.*)/.exec(headers.authorization)?.[1];

/** Two origins that play one chain. `/2` is the request that follows the second hop. */
async function stage() {
  const world = { chain: [], log: [], refuses: () => false };
  const handler = (name) => (request) => {
    const step = Number.parseInt(request.path.slice(1), 10);
    const isRefused = name === "ours" && world.refuses(step, tokenIn(request));
    world.log.push({ name, step, request, isRefused });
    if (isRefused) return { status: 401 };
    const next = world.chain[step];
    if (!next) return { body: "end" };
    const origin = next.isAbsolute || next.to !== name ? world[next.to].url : "";
    const path = `/${step + 1}${next.tail}${next.repeatsQuery ? request.url.search : ""}`;
    const location = Buffer.from(origin + path).toString("latin1");
    return { status: next.status, headers: { location } };
  };
  world.ours = await serve(handler("ours"));
  world.foreign = await serve(handler("foreign"));
  return world;
}

async function withClient(world, { attach, hasJar, timeout }, work) {
  let serial = 1;
  const session = createSession({
    provider: { refresh: () => ({ access_token: `token=${++serial}/abc`, refresh_token: "r" }) },
    cookies: hasJar ? cookieSupport(CookieJar) : undefined,
  });
  await session.setTokens({ access_token: "token=1/abc", refresh_token: "r" });
  const options = { session, origins: [world.ours.url], attach: ATTACH[attach], timeout };
  try {
    return await work(createClient({ ...options, retryDelay: 0, retry: 0 }));
  } finally {
    await session.close();
  }
}

/** What the servers saw and the caller got. */
async function play(world, send, { method, body, headers, attach, asRequest, redirect, chain }) {
  Object.assign(world, { chain, log: [] });
  const url = `${world.ours.url}/0?q=a%20b`;
  const init = {
    method,
    redirect,
    body: ["GET", "HEAD"].includes(method) ? undefined : BODIES[body](),
    // The caller's own `Authorization` switches auth off, unless the token has a header of its own.
    headers: headers.filter(([name]) => name !== "authorization" || attach === "header"),
  };
  const result = await (asRequest ? send(new Request(url, init)) : send(url, init)).then(
    async (response) => ({
      status: response.status,
      redirected: [response.redirected, response.clone().redirected],
      url: withoutToken(response.url),
      text: await response.text(),
    }),
    (error) => error.name,
  );
  return { result, log: world.log };
}

const withoutToken = (url) => url.replace(/[?&]token=[^&]*/, "");

function apartFromToken({ name, request: { method, url, text, headers } }) {
  const { "x-token": _token, connection: _connection, ...others } = headers;
  if (others.authorization?.startsWith("Bearer")) delete others.authorization;
  return { name, method, url: withoutToken(url.href), text, headers: others };
}

test("api.native sends what fetch sends, and the token until a hop leaves the origin", async () => {
  const world = await stage();
  const property = fc.asyncProperty(plan, async (given) => {
    const expected = await play(world, fetch, given);
    const actual = await withClient(world, given, (api) => play(world, api.native, given));
    expect(actual.result).toEqual(expected.result);
    expect(actual.log.map(apartFromToken)).toEqual(expected.log.map(apartFromToken));
    let hasLeft = false;
    for (const { name, request } of actual.log) {
      if (name === "foreign") hasLeft = true;
      expect(tokenIn(request)).toBe(hasLeft ? undefined : "token=1/abc");
    }
  });
  await fc.assert(property, { seed: SEED, numRuns: 250 });
});

test("no unsafe request is carried out twice, at whichever hop the token expires", async () => {
  const world = await stage();
  const unsafe = plan.filter(({ method }) => !["GET", "HEAD"].includes(method));
  const property = fc.asyncProperty(unsafe, fc.nat(4), async (drawn, number) => {
    const given = { ...drawn, redirect: undefined };
    const { chain } = given;
    const expiresAt = number % (chain.length + 1);
    let isExpired = false;
    world.refuses = (step, token) => {
      if (step === expiresAt) isExpired = true;
      return !token || (isExpired && token === "token=1/abc");
    };
    const { result, log } = await withClient(world, given, (api) => play(world, api.native, given));

    // A server has acted unless it rejected the request, or passed it on by 307 or 308.
    const passesOn = (step) => [307, 308].includes(chain[step]?.status);
    const acted = log.filter(({ step, isRefused }) => !isRefused && !passesOn(step));
    expect(acted.map(({ step }) => step)).toEqual([...new Set(acted.map(({ step }) => step))]);
    const wasUntouched = chain.slice(0, expiresAt).every((_, step) => passesOn(step));
    if (chain.every(({ to }) => to === "ours")) {
      expect(result.status).toBe(wasUntouched ? 200 : 401);
    }
  });
  await fc.assert(property, { seed: SEED, numRuns: 200 });
});
