import { test as base, expect } from "@playwright/test";
import { csrf, endpoints } from "tokenkeep";
import { authFixtures } from "tokenkeep/playwright";

const { BASE_URL, PASSWORD: password, USER_ROUTE } = process.env;

const test = base.extend(
  authFixtures({
    provider: endpoints({
      login: `${BASE_URL}/accounts/login/`,
      user: USER_ROUTE && `${BASE_URL}${USER_ROUTE}`,
      encoding: "form",
      cookieOnly: true,
      csrf: csrf({
        from: `${BASE_URL}/accounts/login/`,
        cookie: "csrftoken",
        header: "X-CSRFToken",
      }),
    }),
    accounts: { alice: { username: "alice", password, next: "/home" } },
  }),
);

test("a page, and calls that need the CSRF token", async ({ page, api, auth }) => {
  await page.goto("/home");
  await expect(page.locator("h1")).toHaveText("alice");
  expect((await api.post("/api/me")).name).toBe("alice");
  expect(await (await auth.request.post("/api/me")).json()).toMatchObject({ name: "alice" });
  await auth.forceLoginRequired();
  await page.reload();
  await expect(page).toHaveURL(/accounts\/login/);
});

test("a logout by the page's form ends no other login", async ({ page, api }) => {
  await page.goto("/home");
  const [session] = (await page.context().cookies()).filter(({ name }) => name === "sessionid");
  await page.getByText("Log out").click();
  await expect(page).toHaveURL(/accounts\/login/);
  const headers = { cookie: `sessionid=${session.value}` };
  expect((await api("/api/me", { auth: false, headers })).name).toBe("alice");
});
