import { createReadStream } from "node:fs";
import { expect } from "@playwright/test";
import { endpoints } from "tokenkeep";
import { test } from "./fixtures.js";
import { BASE_URL, keys, testWith } from "./variants.js";

async function expectOnLoad(page, text, url = "/") {
  await page.goto(url);
  await expect(page.locator("output")).toHaveText(text);
}

async function logOut(page, url = "/") {
  await page.getByText("Log out").click();
  await expect(page.locator("output")).toHaveText("Logged out");
  await expectOnLoad(page, "Logged out", url);
}

test("the three faults", async ({ page, auth }) => {
  await expectOnLoad(page, "Hello alice");
  await auth.expireAccessToken();
  const refresh = page.waitForResponse("**/auth/refresh");
  await expectOnLoad(page, "Hello alice");
  expect((await refresh).status()).toBe(201);

  auth.failRenewal();
  await auth.expireAccessToken();
  await expectOnLoad(page, "Try later");
  auth.failRenewal(0);
  await expectOnLoad(page, "Hello alice");

  await auth.forceLoginRequired();
  await expectOnLoad(page, "Logged out");
  await expectOnLoad(page, "Logged out");
});

const HANDLERS = {
  continues: (route) => route.continue(),
  fetches: async (route) => route.fulfill({ response: await route.fetch() }),
};
for (const [name, handler] of Object.entries(HANDLERS)) {
  for (const owner of ["page", "context"]) {
    test(`a handler on the ${owner} that ${name} every request`, async ({
      page,
      context,
      auth,
      api,
    }) => {
      await context.unrouteAll();
      await { page, context }[owner].route("**/*", handler);
      await auth.expireAccessToken();
      await expectOnLoad(page, "Hello alice");
      await logOut(page);
      expect((await api("/api/me")).user).toBe("alice");
      await { page, context }[owner].unrouteAll({ behavior: "ignoreErrors" });
    });
  }
}

test("a test's own mock of the refresh counts until it is taken away", async ({ page, auth }) => {
  const mock = (route) => route.fulfill({ status: 500 });
  await page.route("**/auth/refresh", mock);
  await auth.expireAccessToken();
  await expectOnLoad(page, "Try later");
  await page.unroute("**/auth/refresh", mock);
  await expectOnLoad(page, "Hello alice");
});

test("auth.request takes Playwright's options, and request stays as it is", async ({
  auth,
  request,
}) => {
  const said = async (response) => (await response).json();
  expect((await request.get("/api/me")).status()).toBe(401);
  await auth.expireAccessToken();
  expect(await said(auth.request.put("/api/me", { data: { a: "é" } }))).toEqual({
    user: "alice",
    method: "PUT",
    text: '{"a":"é"}',
  });
  const multipart = { file: createReadStream("package.json") };
  expect((await said(auth.request.post("/api/me", { multipart }))).text).toContain("private");
  expect((await auth.request.get("/api/me", { params: { q: "a&b" } })).url()).toContain("?q=a%26b");
  expect((await said(auth.request.post("/api/moved", { form: { a: 1 } }))).method).toBe("GET");
  expect((await auth.request.get("/api/moved", { maxRedirects: 0 })).status()).toBe(303);
  const elsewhere = `${BASE_URL.replace("127.0.0.1", "localhost")}/api/me`;
  await expect(auth.request.get(elsewhere, { failOnStatusCode: true })).rejects.toThrow("401");
});

const inTabs = testWith({ seed: (tokens) => ({ sessionStorage: keys(tokens) }) });
inTabs("sessionStorage, in each tab, until a logout", async ({ page, context, auth }) => {
  await expectOnLoad(page, "Hello alice", "/?session");
  await auth.expireAccessToken();
  await expectOnLoad(await context.newPage(), "Hello alice", "/?session");
  await logOut(page, "/?session");
  await expectOnLoad(await context.newPage(), "Logged out", "/?session");
});

const withExpiry = testWith({
  seed: ({ expires_at }) => ({ localStorage: { expires_at, theme: "dark" } }),
});
withExpiry(
  "an expiry that the app keeps is moved too, and nothing else",
  async ({ page, auth }) => {
    await page.goto("/account");
    await page.evaluate(() => localStorage.setItem("theme", "light"));
    await auth.expireAccessToken();
    expect(await page.evaluate(() => ({ ...localStorage }))).toEqual({
      expires_at: "1",
      theme: "light",
    });
  },
);

const byCookie = testWith({
  provider: endpoints({ login: `${BASE_URL}/auth/cookie`, cookieOnly: true }),
  baseURL: `${BASE_URL}/cookie`,
  seed: undefined,
  refreshURL: undefined,
  storage: "indexedDB",
});
byCookie.describe(() => {
  byCookie.use({ javaScriptEnabled: false });
  byCookie("with no JavaScript, the page gets the live cookie alone", async ({ page, context }) => {
    await page.goto("/account");
    await expect(page.locator("h1")).toHaveText("alice");
    expect((await context.cookies()).map(({ name }) => name)).toEqual(["sid"]);
  });
});

const post = (page, url, body) =>
  page.evaluate(
    async ([url, body]) => {
      const headers = { authorization: `Bearer ${localStorage.token}` };
      const text = body?.replace("<refresh>", localStorage.refresh);
      return (await fetch(url, { method: "POST", headers, body: text })).json();
    },
    [url, body],
  );

test("calls that only look like a logout reach the server, and page.request's logout does not", async ({
  page,
}) => {
  await expectOnLoad(page, "Hello alice");
  for (const url of ["/api/keys/7/revoke", "/api/users/7/logout", "/api/timesheets/sign-off"])
    expect((await post(page, url)).user).toBe("alice");
  const authorization = `Bearer ${await page.evaluate(() => localStorage.token)}`;
  await expect(await page.request.delete("/auth/session", { headers: { authorization } })).toBeOK();
});

testWith({ refreshURL: "/graphql" })(
  "on GraphQL's one URL, only the refresh and the logout are answered",
  async ({ page }) => {
    await expectOnLoad(page, "Hello alice");
    for (const query of ["{ me }", "mutation { createBlogOutline }"]) {
      expect((await post(page, "/graphql", JSON.stringify({ query }))).user).toBe("alice");
    }
    expect(await post(page, "/graphql", '{"variables":{"t":"<refresh>"}}')).toHaveProperty(
      "data.session",
    );
    expect(await post(page, "/graphql", '{"query":"mutation {\\n logout }"}')).toEqual({});
  },
);

testWith({
  provider: endpoints({
    login: `${BASE_URL}/auth/cookies`,
    refresh: `${BASE_URL}/auth/cookies/refresh`,
    cookieOnly: true,
  }),
  baseURL: `${BASE_URL}/cookies`,
  seed: undefined,
  refreshURL: undefined,
})("a refresh cookie stays in Node, even if the reply repeats it", async ({ page, context }) => {
  await page.goto("/account");
  const reply = await post(page, "/auth/cookies/refresh");
  expect(reply).toEqual({ second: expect.stringMatching(/^stand-in/) });
  expect((await context.cookies()).map(({ name }) => name)).toEqual(["sid"]);
  await page.reload();
  await expect(page.locator("h1")).toHaveText("alice");
});
