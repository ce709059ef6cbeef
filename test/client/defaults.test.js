// What a client's defaults and a call's signal apply to.
import { createClient } from "tokenkeep";
import { expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, failure, instance, loggedIn, until } from "../support/helpers.js";

test("`native` holds a call if the client's default says so", async () => {
  const { api, session, server, fired } = instance(await backend(), {
    client: { whenLoginRequired: "wait" },
  });
  const held = api.native(`${server.url}/me`);
  await until(() => fired("login-required").length);
  await session.login(ALICE);
  expect((await held).status).toBe(200);
});

test("`native` takes the client's `auth`, `use` and retry options", async () => {
  const { session, server } = await loggedIn();
  server.routes["/busy"] = () => ({ status: 418 });
  const seen = [];
  const api = createClient({
    session,
    baseURL: server.url,
    auth: false,
    retry: 3,
    retryStatusCodes: [418],
    retryDelay: () => seen.push("delay"),
    use: [(next) => (input, init) => seen.push("attempt") && next(input, init)],
  });
  await api.native(`${server.url}/busy`);
  expect(seen.join()).toBe("attempt,delay,attempt,delay,attempt,delay,attempt");
  expect(server.to("/busy").filter(({ bearer }) => bearer)).toEqual([]);
});

test("`create` keeps the client's `fetch`, unless it is given another", async () => {
  const answering = (text) => async () => new Response(text);
  const { api } = await loggedIn({ client: { fetch: answering("first") } });
  expect(await api.create({})("/me")).toBe("first");
  expect(await api.create({}, { fetch: answering("second") })("/me")).toBe("second");
});

test("an error's message has the start of a long problem", async () => {
  const { api, server } = await loggedIn();
  server.routes["/me"] = () => ({ status: 400, body: { detail: "x".repeat(600) } });
  expect((await failure(api("/me"))).message).toMatch(/: x{500}$/);
});

test.each([
  ["login()", (session) => session.login(ALICE), true],
  ["setTokens()", (session, server) => session.setTokens(server.login(ALICE).body), true],
  ["logout()", (session) => session.logout(), false],
])('a call with auth: "optional" waits for %s', async (_name, act, hasToken) => {
  const { api, session, server } = instance(await backend());
  server.routes["/feed"] = ({ bearer }) => ({ body: { hasToken: !!bearer } });
  await (hasToken ? session.ready() : session.login(ALICE));
  const acting = act(session, server);
  expect(await api("/feed", { auth: "optional" })).toEqual({ hasToken });
  await acting;
});

test("a redirected POST that is aborted while its token is renewed fails as aborted", async () => {
  const { api, server } = await loggedIn();
  server.routes["/order"] = () => ({ status: 303, headers: { location: "/me" } });
  server.expire();
  const gate = server.hold("/refresh");
  const controller = new AbortController();
  const call = failure(
    api.native(`${server.url}/order`, { method: "POST", signal: controller.signal }),
  );
  await gate.reached;
  controller.abort();
  expect((await call).name).toBe("AbortError");
  gate.release();
});
