import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";
import { CookieJar } from "tough-cookie";

const DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code";
const page = (ctx, form) => {
  ctx.body = `<!doctype html>${form}<button form="${/id="([^"]+)"/.exec(form)?.[1]}" name="logout" value="yes">Yes</button>`;
};

/**
 * The real `oidc-provider`, with rotation, for an app at `appURL`. Its pages are our own, since
 * those that come with it load a font from elsewhere. `tamper(ctx)` may change any reply.
 */
export async function startIdentityProvider({ appURL = "http://127.0.0.1", life = 600 } = {}) {
  const server = createServer();
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  const provider = new Provider(url, {
    clients: [
      {
        client_id: "app",
        token_endpoint_auth_method: "none",
        grant_types: ["authorization_code", "refresh_token", DEVICE_GRANT],
        redirect_uris: [`${appURL}/callback`],
        post_logout_redirect_uris: [`${appURL}/bye`],
      },
    ],
    clientBasedCORS: () => true,
    rotateRefreshToken: true,
    ttl: { AccessToken: () => it.life },
    cookies: { keys: ["test"] },
    renderError: (ctx, out) => page(ctx, JSON.stringify(out)),
    features: {
      devInteractions: { enabled: false },
      revocation: { enabled: true },
      rpInitiatedLogout: { enabled: true, logoutSource: page },
      deviceFlow: {
        enabled: true,
        userCodeInputSource: page,
        userCodeConfirmSource: page,
        successSource: (ctx) => page(ctx, "Done"),
      },
    },
  });

  async function interact(ctx) {
    const { params } = await provider.interactionDetails(ctx.req, ctx.res);
    const { name: accountId, refuse } = ctx.query;
    if (!accountId) {
      ctx.body =
        '<!doctype html><form><input name="name" value="alice"><button>Sign in</button><button name="refuse" value="1">Refuse</button></form>';
      return;
    }
    const grant = new provider.Grant({ accountId, clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    const result = refuse
      ? { error: "access_denied", error_description: "<b>Not today</b>" }
      : { login: { accountId }, consent: { grantId: await grant.save() } };
    ctx.redirect(await provider.interactionResult(ctx.req, ctx.res, result));
  }

  provider.use(async (ctx, next) => {
    await (ctx.path.startsWith("/interaction/") ? interact(ctx) : next());
    const { path, query, method } = ctx;
    if (method === "OPTIONS") return;
    it.requests.push({ path, query, fields: { ...ctx.oidc?.body } });
    await it.tamper?.(ctx);
  });
  server.on("request", provider.callback());

  const it = {
    url,
    life,
    provider,
    requests: [],
    tamper: undefined,
    to: (path) => it.requests.filter((request) => request.path === path),
    grants: (type) => it.to("/token").filter(({ fields }) => fields.grant_type.endsWith(type)),
    close: () => server.close().closeAllConnections(),
  };
  return it;
}

/** Plays the person on the other device. */
export async function confirmDevice(start, answer = { name: "alice" }) {
  const jar = new CookieJar();
  let [next, init] = [start, {}];
  for (;;) {
    const headers = { cookie: jar.getCookieStringSync(next) };
    const response = await fetch(next, { redirect: "manual", headers, ...init });
    for (const cookie of response.headers.getSetCookie()) jar.setCookieSync(cookie, next);
    const [text, location] = [await response.text(), response.headers.get("location")];
    const inputs = [...text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)];
    init = {};
    if (location) next = new URL(location, next).href;
    else if (next.includes("/interaction/")) next += `?${new URLSearchParams(answer)}`;
    else if (!inputs.some(([, name]) => name === "user_code")) return;
    else {
      next = new URL("/device", next).href;
      init = { method: "POST", body: new URLSearchParams(inputs.map((it) => it.slice(1))) };
    }
  }
}

/** The same ID token with other claims. Its signature is then wrong, which no check here reads. */
export function withClaims(idToken, claims, header = {}) {
  const parts = idToken.split(".");
  const change = (part, fields) =>
    Buffer.from(
      JSON.stringify({ ...JSON.parse(Buffer.from(part, "base64url")), ...fields }),
    ).toString("base64url");
  return [change(parts[0], header), change(parts[1], claims), parts[2]].join(".");
}
