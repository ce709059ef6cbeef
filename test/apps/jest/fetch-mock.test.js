/** @jest-environment jsdom */
require("jest-fetch-mock").enableMocks();
const { createClient, createSession, endpoints } = require("tokenkeep");

test("a login, an expiry and a replay on jest-fetch-mock", async () => {
  const headers = { "content-type": "application/json" };
  const json = (body, status = 200) => [JSON.stringify(body), { status, headers }];
  fetch.mockResponses(
    json({ access_token: "first", refresh_token: "once" }),
    json({}, 401),
    json({ access_token: "second", refresh_token: "again" }),
    json(["Tea"]),
  );
  const session = createSession({ provider: endpoints({ login: "/login", refresh: "/refresh" }) });
  await session.login({ username: "alice", password: "test" });
  expect(await createClient({ session })("/orders")).toEqual(["Tea"]);
  expect(new Headers(fetch.mock.calls[3][1].headers).get("authorization")).toBe("Bearer second");
  await session.close();
});
