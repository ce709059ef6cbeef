import { fileStorage } from "tokenkeep/node";
import { finishSignIn, oidc, signIn, signInWithDevice, signOut } from "tokenkeep/oidc";
import { expect, onTestFinished, test } from "vitest";
import { installFakeClock, runClockUntil } from "../support/clock.js";
import { failure, instance, openSession, tempPath } from "../support/helpers.js";
import { confirmDevice, startIdentityProvider, withClaims } from "../support/identity-provider.js";

const confirm = { onCode: ({ url }) => confirmDevice(url) };
const at = (path, change) => (ctx) => ctx.path.endsWith(path) && change(ctx);

/** `tamper` gets each reply. The provider asks for a poll every 50 ms. */
async function start() {
  const idp = await startIdentityProvider();
  onTestFinished(idp.close);
  const file = tempPath();
  const open = () =>
    instance(idp, {
      provider: oidc({ issuer: idp.url, clientId: "app" }),
      storage: fileStorage(file),
    });
  const it = { ...open(), idp, open, tamper: undefined };
  idp.tamper = (ctx) => {
    if (ctx.path === "/device/auth") ctx.body.interval = 0.05;
    return it.tamper?.(ctx);
  };
  return it;
}

test("a device signs in, renews with its ID token kept, and signs out", async () => {
  const { session, api, idp, open } = await start();
  await signInWithDevice(session, confirm);
  expect(session.getState().user.sub).toBe("alice");
  idp.tamper = at("/token", (ctx) => delete ctx.body.id_token);
  const { id_token } = await session.getTokens();
  await session.refresh();
  expect(await open().session.getTokens()).toMatchObject({
    id_token: expect.stringContaining(id_token),
  });
  expect(await api("/me")).toEqual({ sub: "alice" });
  await signOut(session);
  expect(await session.getTokens()).toBeUndefined();
  expect(idp.to("/token/revocation")).toHaveLength(1);
});

test.for([
  { name: "RFC 8628's default", interval: undefined, expected: [5000, 15_000, 25_000, 35_000] },
  { name: "the provider's", interval: 1, expected: [1000, 3000, 9000, 15_000] },
])(
  "polls keep to $name interval, which an outage doubles and slow_down raises by 5 s",
  async ({ interval, expected }) => {
    const issuer = "http://127.0.0.1";
    const code = { device_code: "d", user_code: "U", verification_uri: issuer, expires_in: 600 };
    const documents = {
      "/.well-known/openid-configuration": {
        issuer,
        token_endpoint: `${issuer}/token`,
        device_authorization_endpoint: `${issuer}/device`,
      },
      "/device": { ...code, interval },
    };
    const errors = ["slow_down", "authorization_pending", "access_denied"];
    const now = installFakeClock();
    const polledAt = [];
    async function fetch(input) {
      const document = documents[new URL(input.url ?? input).pathname];
      if (document) return Response.json(document);
      if (polledAt.push(now()) === 1) return new Response("Down", { status: 503 });
      return Response.json({ error: errors.shift() }, { status: 400 });
    }
    const { session } = openSession({ provider: oidc({ issuer, clientId: "app" }), fetch });
    const error = await failure(runClockUntil(signInWithDevice(session, { onCode() {} })));
    expect(error.data).toEqual({ error: "access_denied" });
    expect(polledAt).toEqual(expected);
  },
);

test("a sign-in outlasts an outage and a slow_down", async () => {
  const it = await start();
  const replies = [
    [503, "Down"],
    [400, { error: "slow_down" }],
  ];
  let url;
  it.tamper = at("/token", async (ctx) => {
    const [status, body] = replies.shift() ?? [];
    if (status) Object.assign(ctx, { status, body });
    if (status === 400) await confirmDevice(url);
  });
  await signInWithDevice(it.session, { onCode: (code) => (url = code.url) });
  expect(it.idp.grants("device_code")).toHaveLength(3);
});

test("a code that is refused, runs out or is called off ends the wait", async () => {
  const it = await start();
  const refuse = ({ url }) => confirmDevice(url, { name: "alice", refuse: 1 });
  expect(await failure(signInWithDevice(it.session, { onCode: refuse }))).toMatchObject({
    code: "login-refused",
    data: { error: "access_denied" },
  });

  const stop = new AbortController();
  const stopped = signInWithDevice(it.session, { onCode: () => stop.abort(), signal: stop.signal });
  expect((await failure(stopped)).name).toBe("AbortError");

  it.tamper = at("/device/auth", (ctx) => (ctx.body.expires_in = 0.3));
  expect((await failure(signInWithDevice(it.session, { onCode() {} }))).data.error).toBe(
    "expired_token",
  );
});

test.each([
  ["is down", (ctx) => (ctx.status = 404), "404"],
  [
    "is a portal's page",
    (ctx) => Object.assign(ctx, { body: "<html>Sign in to Wi-Fi", type: "html" }),
    "Discovery",
  ],
  ["names another issuer", (ctx) => (ctx.body.issuer = "http://127.0.0.1:1"), "another `issuer`"],
  [
    "names an endpoint without TLS",
    (ctx) => (ctx.body.token_endpoint = "http://id.invalid/token"),
    "not an https URL",
  ],
])("metadata that %s is an outage, and a valid token needs none", async (_, change, words) => {
  const it = await start();
  await signInWithDevice(it.session, confirm);
  it.tamper = at("openid-configuration", change);
  const later = it.open();
  expect(await later.api("/me")).toEqual({ sub: "alice" });
  expect(await failure(later.session.refresh())).toMatchObject({
    code: "auth-unavailable",
    message: expect.stringContaining(words),
  });
  expect((await later.session.getTokens()).refresh_token).toBeTruthy();
  expect(it.idp.grants("refresh_token")).toEqual([]);
});

test.each([{ sub: "mallory" }, { aud: "other" }])(
  "a renewal's ID token with %o is not accepted",
  async (claims) => {
    const it = await start();
    await signInWithDevice(it.session, confirm);
    it.tamper = at("/token", ({ body }) => (body.id_token = withClaims(body.id_token, claims)));
    expect((await failure(it.session.refresh())).message).toContain("The ID token is not accepted");
    expect(await it.session.getTokens()).toBeUndefined();
    expect(it.fired("login")).toHaveLength(1);
  },
);

test("a renewal's ID token may look expired, since the clock may be wrong", async () => {
  const it = await start();
  await signInWithDevice(it.session, confirm);
  it.tamper = at("/token", ({ body }) => (body.id_token = withClaims(body.id_token, { exp: 1 })));
  await it.session.refresh();
  expect(it.fired("refresh")).toHaveLength(1);
});

test("a wrong set-up is named, and a server has no callback to finish", async () => {
  const { session } = await start();
  expect(() => oidc({ issuer: "http://id.invalid", clientId: "app" })).toThrow("loopback only");
  expect((await failure(signIn(session))).message).toContain("signInWithDevice");
  const other = instance({ url: "http://127.0.0.1:1" }, { provider: {} }).session;
  expect((await failure(finishSignIn(other))).message).toContain("oidc()");
  expect(await finishSignIn(session)).toBeUndefined();
});

test.each([
  ["beside an empty error", (body) => ({ ...body, error: {} })],
  ["in an envelope", (data) => ({ data })],
])(
  "another subject's ID token %s is not accepted, and the spent token is not sent again",
  async (_, wrap) => {
    const it = await start();
    await signInWithDevice(it.session, confirm);
    it.tamper = at(
      "/token",
      (ctx) =>
        (ctx.body = wrap({
          ...ctx.body,
          id_token: withClaims(ctx.body.id_token, { sub: "mallory" }),
        })),
    );
    expect((await failure(it.session.refresh())).message).toContain("another subject");
    expect((await it.open().session.ready()).status).toBe("logged-out");
    expect(it.idp.grants("refresh_token")).toHaveLength(1);
  },
);

test("a logout wins over a device's sign-in, even if its tokens are on their way", async () => {
  const it = await start();
  it.tamper = at("/token", (ctx) => ctx.status === 200 && it.open().session.logout());
  expect((await failure(signInWithDevice(it.session, confirm))).message).toContain("A logout came");
  expect(await it.session.getTokens()).toBeUndefined();
});

test("a token endpoint that is down until the code runs out is an outage", async () => {
  const it = await start();
  it.tamper = (ctx) => {
    if (ctx.path === "/device/auth") ctx.body.expires_in = 2;
    if (ctx.path === "/token") Object.assign(ctx, { status: 503, body: "Down" });
  };
  expect((await failure(signInWithDevice(it.session, { onCode() {} }))).code).toBe(
    "auth-unavailable",
  );
});

test("refreshUser() adds the userinfo endpoint's claims, which a renewal keeps", async () => {
  const it = await start();
  const { session, idp, open } = it;
  await signInWithDevice(session, confirm);
  expect(idp.to("/me")).toEqual([]);
  it.tamper = at("/me", (ctx) => Object.assign(ctx.body, { nickname: "Ali" }));
  expect(await session.refreshUser()).toMatchObject({ sub: "alice", aud: "app", nickname: "Ali" });
  await session.refresh();
  expect((await open().session.ready()).user.nickname).toBe("Ali");
});

test("refreshUser() takes no claims about another subject, and keeps the login", async () => {
  const it = await start();
  await signInWithDevice(it.session, confirm);
  it.tamper = at("/me", (ctx) => Object.assign(ctx.body, { sub: "bob" }));
  expect((await failure(it.session.refreshUser())).message).toContain('"sub"');
  expect(it.session.getState()).toMatchObject({ status: "logged-in", user: { sub: "alice" } });
});

test("refreshUser() says so if the provider has no userinfo endpoint", async () => {
  const it = await start();
  it.tamper = at("openid-configuration", (ctx) => delete ctx.body.userinfo_endpoint);
  await signInWithDevice(it.session, confirm);
  expect((await failure(it.session.refreshUser())).code).toBe("config");
});
