import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { test as base, expect } from "@playwright/test";
import { bundle } from "../../support/bundle.js";
import { startIdentityProvider, withClaims } from "../../support/identity-provider.js";
import { extendShortTimeouts, untilWorkerIsActive } from "../../support/in-page.js";
import { listen } from "../../support/server.js";

let script;

const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads the pattern to find dependencies
  async idp({}, use) {
    script ??= await bundle(new URL("sign-in-app.js", import.meta.url));
    const files = {
      "/app.js": script,
      "/courier-worker.js": readFileSync("dist/courier-worker.js"),
    };
    const site = await listen(({ path }) => ({
      headers: { "content-type": files[path] ? "text/javascript" : "text/html" },
      body:
        files[path] ??
        `<script>issuer = "${idp.url}"</script><script type="module" src="/app.js"></script>`,
    }));
    const idp = await startIdentityProvider({ appURL: site.url });
    await use(Object.assign(idp, { site }));
    site.close();
    idp.close();
  },
  baseURL: ({ idp }, use) => use(idp.site.url),
});

const me = (page) => page.evaluate(() => globalThis.me());
const finished = (page) => page.evaluate(() => globalThis.finished);
const outcomeOf = (page) => page.evaluate(() => globalThis.outcome);

async function signIn(page, options, button = "Sign in") {
  if (page.url() === "about:blank") await page.goto("/orders?page=2#top");
  await page.evaluate((it) => void globalThis.signIn(it), options);
  await page.getByRole("button", { name: button }).click();
  await page.waitForURL(/\/callback/);
  return (await finished(page))[0];
}

async function openPopup(page) {
  const opening = page.context().waitForEvent("page");
  await page.evaluate(() => {
    globalThis.stop = new AbortController();
    globalThis.outcome = globalThis.signIn({ popup: true, signal: globalThis.stop.signal });
  });
  const popup = await opening;
  await popup.getByText("Sign in").waitFor();
  return popup;
}

const onTokens = (change) => (ctx) =>
  ctx.path === "/token" && ctx.status === 200 && change(ctx.body, ctx);
const onCallback = (change) => (ctx) => {
  if (!ctx.response.get("location")?.includes("/callback?")) return;
  const url = new URL(ctx.response.get("location"));
  change(url.searchParams, url);
  ctx.set("location", url.href);
};

test("a redirect signs in once, and leaves no code in the URL or the history", async ({
  page,
  idp,
}) => {
  let callback;
  idp.tamper = onCallback((_, url) => (callback = url.href));
  await signIn(page, { params: { login_hint: "a&b" } });
  expect(await finished(page)).toEqual(Array(2).fill({ returnTo: "/orders?page=2#top" }));
  expect(page.url()).toBe(`${idp.site.url}/callback`);
  expect(
    await page.evaluate(() =>
      navigation
        .entries()
        .map(({ url }) => url)
        .join(),
    ),
  ).not.toContain("code=");
  expect(
    await page.evaluate(() => Promise.all([globalThis.firstCall, globalThis.firstStatus])),
  ).toEqual(["alice", "logged-in"]);
  expect(await page.evaluate(() => globalThis.session.getState().user.sub)).toBe("alice");
  expect(idp.to("/auth")[0].query).toMatchObject({
    code_challenge_method: "S256",
    login_hint: "a&b",
  });

  // Opened again, forged, or a refusal that nobody asked for. With the provider's metadata down, too.
  idp.tamper = (ctx) => ctx.path.includes("well-known") && (ctx.status = 503);
  for (const url of [
    callback,
    "/callback?code=theirs&state=theirs",
    "/callback?error=access_denied&state=x",
  ]) {
    await page.goto(url);
    expect(await finished(page)).toEqual([undefined, undefined]);
    expect(await me(page)).toBe("alice");
  }
  expect(idp.to("/token")).toHaveLength(1);
  expect(idp.to("/.well-known/openid-configuration")).toHaveLength(1);
});

test("returnTo stays on the app's origin", async ({ page }) => {
  for (const [returnTo, expected] of [
    ["//elsewhere.invalid/x", "/"],
    ["/.//elsewhere.invalid", "/elsewhere.invalid"],
    ["javascript:alert(1)", "/"],
  ]) {
    expect(await signIn(page, { returnTo })).toEqual({ returnTo: expected });
  }
});

test("each check rejects a wrong reply, and a refusal has the provider's words", async ({
  page,
  idp,
}) => {
  const claims = (...change) =>
    onTokens((body) => (body.id_token = withClaims(body.id_token, ...change)));
  const WRONG = [
    [claims({ nonce: "other" }), "nonce"],
    [claims({ iss: "http://127.0.0.1:1" }), '"iss"'],
    [claims({ aud: "other" }), '"aud"'],
    [claims({ exp: Math.floor(Date.now() / 1000) - 120 }), '"exp"'],
    [claims({}, { alg: "none" }), '"alg"'],
    [onTokens((body) => delete body.id_token), "id_token"],
    [onCallback((query) => query.set("iss", "http://127.0.0.1:1")), '"iss"'],
    [onCallback((query) => query.delete("iss")), '"iss"'],
  ];
  for (const [tamper, words] of WRONG) {
    idp.tamper = tamper;
    expect(await signIn(page)).toMatchObject({
      code: "login-refused",
      message: expect.stringContaining(words),
    });
    expect(await me(page)).toBe("login-required");
  }

  // A code that was issued for another sign-in does not fit this one's PKCE verifier.
  let stolen;
  idp.tamper = onCallback((query) => {
    stolen = query.get("code");
    query.set("state", "other");
  });
  expect(await signIn(page)).toBeUndefined();
  idp.tamper = onCallback((query) => query.set("code", stolen));
  expect(await signIn(page)).toMatchObject({
    code: "login-refused",
    data: { error: "invalid_grant" },
  });

  idp.tamper = undefined;
  await page.goto("/orders?page=2#top");
  expect(await signIn(page, {}, "Refuse")).toMatchObject({
    code: "login-refused",
    detail: "<b>Not today</b>",
  });
  expect(await signIn(page), "where the first try began").toEqual({
    returnTo: "/orders?page=2#top",
  });
});

test("tabs share each renewal, and a reload during one keeps the login", async ({
  page,
  context,
  idp,
}) => {
  await context.addInitScript(extendShortTimeouts);
  await signIn(page);
  await page.evaluate(untilWorkerIsActive);
  const tabs = [page, await context.newPage(), await context.newPage()];
  for (const tab of tabs.slice(1)) await tab.goto("/");
  async function expire() {
    const { access_token } = await page.evaluate(() => globalThis.session.getTokens());
    await (await idp.provider.AccessToken.find(access_token)).destroy();
  }
  for (let expiry = 1; expiry <= 3; expiry++) {
    await expire();
    expect(await Promise.all(tabs.map(me))).toEqual(["alice", "alice", "alice"]);
    expect(idp.grants("refresh_token")).toHaveLength(expiry);
  }

  await expire();
  const rotated = new Promise((resolve) => {
    idp.tamper = onTokens(() => new Promise(resolve));
  });
  await page.evaluate(() => void globalThis.me());
  const release = await rotated;
  await page.reload();
  release();
  expect(await Promise.all(tabs.map(me))).toEqual(["alice", "alice", "alice"]);
  expect(idp.grants("refresh_token")).toHaveLength(4);
});

for (const policy of ["unsafe-none", "same-origin"]) {
  test(`a popup under the opener policy ${policy} lets held calls go on`, async ({ page, idp }) => {
    idp.tamper = (ctx) => ctx.set("cross-origin-opener-policy", policy);
    await page.addInitScript(() => (localStorage.inMemory = "yes"));
    await page.goto("/");
    const held = page.evaluate(() => globalThis.me({ whenLoginRequired: "wait" }));
    const popup = await openPopup(page);
    expect(await popup.evaluate(() => !!opener)).toBe(policy === "unsafe-none");
    // Longer than a popup that seems closed is given.
    await page.waitForTimeout(4000);
    await Promise.all([
      popup.waitForEvent("close"),
      popup.getByText("Sign in").click({ noWaitAfter: true }),
    ]);
    expect(await outcomeOf(page)).toBeUndefined();
    expect(await held).toBe("alice");
  });
}

test("a popup that looks open for a moment as it is cut off is not taken for closed", async ({
  page,
}) => {
  await page.goto("/");
  // Chromium shows this for some milliseconds. Here it lasts until the page has looked once.
  await page.evaluate(() => {
    const realOpen = open;
    globalThis.open = (...args) => {
      const popup = realOpen(...args);
      const handle = {
        closed: false,
        close() {},
        location: {
          replace: (url) => popup.location.replace(url),
          get href() {
            handle.closed = true;
            throw new DOMException("It is on another origin", "SecurityError");
          },
        },
      };
      return handle;
    };
  });
  const popup = await openPopup(page);
  await page.waitForTimeout(4000);
  await popup.getByText("Sign in").click({ noWaitAfter: true });
  expect(await outcomeOf(page)).toBeUndefined();
});

test("a popup waits for an opener that is slow to take its answer", async ({ page, idp }) => {
  idp.tamper = (ctx) => ctx.set("cross-origin-opener-policy", "same-origin");
  await page.addInitScript(() => {
    localStorage.inMemory = "yes";
    Object.defineProperty(BroadcastChannel.prototype, "onmessage", {
      set(listener) {
        this.addEventListener("message", (event) => setTimeout(listener, 4000, event));
      },
    });
  });
  await page.goto("/");
  const popup = await openPopup(page);
  await popup.getByText("Sign in").click({ noWaitAfter: true });
  await expect.poll(() => me(page), { timeout: 30_000 }).toBe("alice");
  await expect.poll(() => popup.isClosed()).toBe(true);
});

test("a popup that is blocked, closed, refused or called off rejects", async ({ page }) => {
  await page.goto("/");
  let popup = await openPopup(page);
  await page.waitForTimeout(3000);
  await popup.close();
  expect(await outcomeOf(page)).toMatchObject({
    code: "login-refused",
    data: { error: "popup_closed" },
  });

  popup = await openPopup(page);
  await Promise.all([
    popup.waitForEvent("close"),
    popup.getByText("Refuse").click({ noWaitAfter: true }),
  ]);
  expect(await outcomeOf(page)).toMatchObject({ data: { error: "access_denied" } });

  await openPopup(page);
  await page.evaluate(() => globalThis.stop.abort());
  expect(await outcomeOf(page)).toMatchObject({ name: "AbortError" });

  await page.evaluate(() => (globalThis.open = () => null));
  expect(await page.evaluate(() => globalThis.signIn({ popup: true }))).toMatchObject({
    data: { error: "popup_blocked" },
  });
});

test("a logout wins over a sign-in that is under way", async ({ page, idp }) => {
  await page.goto("/");
  const popup = await openPopup(page);
  await page.evaluate(() => globalThis.session.logout());
  await popup.getByText("Sign in").click({ noWaitAfter: true });
  expect(await outcomeOf(page)).toMatchObject({ code: "login-required" });
  expect(idp.to("/token")).toEqual([]);
});

test("a popup whose opener has reloaded logs in by itself", async ({ page }) => {
  await page.goto("/");
  const popup = await openPopup(page);
  await page.reload();
  await popup.getByText("Sign in").click();
  await expect.poll(() => me(page)).toBe("alice");
});

test("a popup that logs in by itself is not closed by its second session", async ({
  page,
  context,
  idp,
}) => {
  await context.addInitScript(() => location.host && (localStorage.twoSessions = "yes"));
  idp.tamper = onTokens(() => sleep(1000));
  await page.goto("/");
  const popup = await openPopup(page);
  await page.reload();
  await popup.getByText("Sign in").click({ noWaitAfter: true });
  await expect.poll(() => me(page), { timeout: 20_000 }).toBe("alice");
  expect(popup.isClosed()).toBe(false);
});

test("signOut revokes, clears every tab and visits the provider, whatever a guard does", async ({
  page,
  context,
  idp,
}) => {
  await context.addInitScript(extendShortTimeouts);
  await signIn(page);
  const other = await context.newPage();
  await other.goto("/");
  const tokens = await page.evaluate(() => globalThis.session.getTokens());
  await page.evaluate(() => {
    globalThis.session.on("logout", () => globalThis.signIn());
    globalThis.signOut({ returnTo: "/bye" });
    globalThis.session.on("logout", () => globalThis.signOut({ returnTo: "/bye" }));
  });
  await page.getByRole("button", { name: "Yes" }).click();
  await page.waitForURL("/bye");
  expect(idp.to("/session/end")[0].query.id_token_hint).toBe(tokens.id_token);
  expect(idp.to("/token/revocation")[0].fields.token).toBe(tokens.refresh_token);
  expect(await idp.provider.RefreshToken.find(tokens.refresh_token)).toBeUndefined();
  expect([await me(page), await me(other)]).toEqual(["login-required", "login-required"]);
});
