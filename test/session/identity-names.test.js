// The claims and the fields of credentials that say who is logged in, one by one.
import { createClient } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { failure, openSession } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

const words = (text) => text.trim().split(/\s*,\s*/);

/** Makes a call that gets a 401 once `change` is over. Resolves to whether it was sent again. */
async function isReplayed(session, change) {
  let sent = 0;
  async function fetch() {
    if (++sent === 1) await change();
    return new Response(null, { status: sent === 1 ? 401 : 204 });
  }
  const api = createClient({ session, fetch, baseURL: "https://api.example" });
  const result = await api.post("/pay").catch((error) => error.code);
  expect(result).toBe(sent === 2 ? undefined : "login-required");
  return sent === 2;
}

async function survivesRenewal(before, after) {
  const provider = { refresh: () => ({ token: jwt({ jti: 2, ...after }) }) };
  const { session } = openSession({ provider });
  await session.setTokens({ token: jwt(before) });
  return isReplayed(session, () => {});
}

async function survivesLogin(first, second) {
  let logins = 0;
  const { session } = openSession({ provider: { login: () => ({ token: `t${++logins}` }) } });
  await session.login(first);
  return isReplayed(session, () => session.login(second));
}

describe("a renewal", () => {
  test.each(
    words(`sub, user_id, uid, oid, nameid, http://schemas.example/claims/nameidentifier, org,
      organization, organisation, workspace, company, team, tenant, org_id, orgCode, org_slug,
      activeOrganizationId, currentTeam, x-hasura-tenant-id, o, orgs, tid, realm, account_id,
      urn:zitadel:iam:user:resourceowner:id, custom:org_id, https://example.com/tenant`),
  )("that changes %s stops a call", async (name) => {
    expect(await survivesRenewal({ [name]: "a" }, { [name]: "b" })).toBe(false);
    expect(await survivesRenewal({ [name]: "a" }, { [name]: "a" })).toBe(true);
  });

  test.each(words("profile, user_metadata, unsafe_metadata, address, traits, attributes"))(
    "that changes the organisation in %s does not",
    async (group) => {
      const [before, after] = ["a", "b"].map((company) => ({ [group]: { company } }));
      expect(await survivesRenewal(before, after)).toBe(true);
    },
  );
});

describe("a second login", () => {
  test.each(
    words(`user, username, userId, email, mail, userEmail, userMail, login, account, phone, identifier,
      emailAddress, phoneNumber, mobile, loginName, loginId, accountName, usernameOrEmail,
      emailOrUsername, identity, uid`),
  )("is the same user's if it has the same %s", async (name) => {
    expect(await survivesLogin({ [name]: "Ada" }, { [name]: "ada" })).toBe(true);
    expect(await survivesLogin({ [name]: "ada" }, { [name]: "bob" })).toBe(false);
  });

  test.each(
    words(`tenant, tenantId, org, orgId, organization, organizationId, organisation, organisationId,
      workspace, workspaceId, company, companyId, companyCode, realm, domain, subdomain, site, db,
      database`),
  )("stops a call if it has another %s", async (name) => {
    const [first, second] = ["a", "b"].map((value) => ({ user: "ada", [name]: value }));
    expect(await survivesLogin(first, second)).toBe(false);
  });

  test.each(words("id, email, username, preferred_username"))(
    "stops a call if its token has no subject and another %s",
    async (name) => {
      const tokens = ["a", "b"].map((value) => ({ token: jwt({ [name]: value }) }));
      const { session } = openSession({ provider: { login: () => tokens.shift() } });
      await session.login({ user: "ada" });
      expect(await isReplayed(session, () => session.login({ user: "ada" }))).toBe(false);
    },
  );
});

describe("a login that meets an outage", () => {
  async function isSentAgain(fields) {
    let tries = 0;
    const login = () => new Response('{"token":"T"}', { status: ++tries === 1 ? 503 : 200 });
    const { session } = openSession({ provider: { login } });
    await session.login({ user: "ada", ...fields }).catch(() => {});
    return tries === 2;
  }

  test.each([
    ...words(`password, pwd, clientSecret, apiKey, accessKey, appKey, grant_type, scope, audience,
      client_id, strategy, remember, rememberMe`).map((name) => ({ [name]: "value" })),
    { acceptsTerms: true },
    { code: "" },
  ])("is sent again with %j", async (fields) => {
    expect(await isSentAgain(fields)).toBe(true);
  });

  test.each(words("code, oneTimePassword, passcode, passkey, otpSecret"))(
    "is not sent again with a %s",
    async (name) => {
      expect(await isSentAgain({ [name]: "value" })).toBe(false);
    },
  );
});

describe("the `user` route", () => {
  function withAnswer(answer) {
    const provider = { login: () => ({}), user: () => answer, cookie: "session" };
    return openSession({ provider, fetch: () => {} }).session;
  }

  test.each(words("token, secret, password, passwd, pwd, jwt, apiKey, sessionId, sessionKey"))(
    "has its %s left out of the state",
    async (name) => {
      const session = withAnswer({ id: 1, [name]: "value" });
      await session.login({});
      expect(session.getState().user).toEqual({ id: 1 });
    },
  );

  test.each(words("anonymous, isAnonymous, guest, isGuest, unauthenticated"))(
    "finds nobody if it says %s",
    async (name) => {
      expect((await failure(withAnswer({ [name]: true }).login({}))).code).toBe("login-refused");
    },
  );

  test.each([
    { user: { id: 1 } },
    { data: { user: { id: 1 }, at: 2 } },
    { data: { me: { id: 1 } } },
  ])("finds the user in %j", async (answer) => {
    const session = withAnswer(answer);
    await session.login({});
    expect(session.getState().user).toEqual({ id: 1 });
  });
});
