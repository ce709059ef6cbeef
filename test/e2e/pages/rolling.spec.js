import { expect, test } from "../fixtures.js";

/** A session that is all in its cookie, which every response sets again. */
test("a slow response from before a logout does not bring that user back", async ({
  openTabs,
  server,
}) => {
  const setting = (name, body = {}) => ({
    body,
    headers: { "set-cookie": `who=${name}; Path=/; HttpOnly` },
  });
  const asUser = ({ cookies: { who } }) =>
    who ? setting(who, { id: who, user: who }) : { status: 401 };
  Object.assign(server.routes, {
    "/login": ({ fields }) => setting(fields.username),
    "/logout": () => setting(""),
    "/me": asUser,
  });
  const endpoints = { cookieOnly: true, refresh: null, user: `${server.url}/me` };
  const config = { storage: "indexedDbStorage", endpoints, session: { restore: true } };
  const [tab] = await openTabs(1, config);

  for (const next of ["bob", undefined]) {
    await tab.ask("session", "login", { username: "ada" });
    let answer;
    server.routes["/slow"] = (request) =>
      new Promise((resolve) => (answer = () => resolve(asUser(request))));
    const slow = tab.ask("calls", 1, 0, "/slow");
    await expect.poll(() => !!answer).toBe(true);
    await tab.ask("session", "logout");
    if (next) await tab.ask("session", "login", { username: next });
    const logouts = server.to("/logout").length;
    answer();
    await slow;
    expect(await tab.ask("calls")).toMatchObject([{ code: "login-required" }]);
    await expect.poll(() => server.to("/logout").length).toBe(logouts + 1);
    await tab.page.reload();
    await tab.start();
    expect(await tab.ask("status")).toBe("logged-out");
  }
});
