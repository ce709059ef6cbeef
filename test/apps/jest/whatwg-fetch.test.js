/** @jest-environment jsdom */
require("whatwg-fetch");
const { createClient, createSession, endpoints } = require("tokenkeep");

test("a login and a call on whatwg-fetch, against a server", async () => {
  const baseURL = process.env.API_URL;
  const session = createSession({
    provider: endpoints({ login: `${baseURL}/auth/login`, refresh: `${baseURL}/auth/refresh` }),
  });
  await session.login({ username: "alice", password: process.env.API_PASSWORD });
  await session.refresh();
  expect(await createClient({ session, baseURL })("/api/orders")).toEqual(["alice's order"]);
  await session.close();
});
