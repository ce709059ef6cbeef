// A `fetch` that obeys Playwright's network settings. Playwright's own `request` would, but all
// that it sends goes into the trace, and that would be the password and the refresh token.
import type { PlaywrightTestOptions } from "@playwright/test";
import type { Dispatcher } from "undici";
import { discard, isStream } from "../http/body.js";
import { type Fetch, globalFetch } from "../http/fetch.js";
import { followRedirects } from "../http/redirects.js";
import { unpack } from "../http/request.js";

export type NetworkSettings = Pick<
  PlaywrightTestOptions,
  "ignoreHTTPSErrors" | "extraHTTPHeaders" | "proxy" | "httpCredentials"
>;

export interface Network {
  /** Absent if the global one will do. */
  fetch: Fetch | undefined;
  close(): Promise<unknown>;
}

interface Dispatchers {
  direct: Dispatcher;
  proxied: Dispatcher | undefined;
}

const BASIC_CHALLENGE = /(^|,)\s*basic\b/i;

const basic = (user: string, password: string) =>
  `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;

async function openDispatchers(settings: NetworkSettings): Promise<Dispatchers> {
  const { Agent, ProxyAgent } = await import("undici");
  const { proxy, ignoreHTTPSErrors } = settings;
  const tls = ignoreHTTPSErrors ? { rejectUnauthorized: false } : {};
  const direct = new Agent({ connect: tls });
  if (!proxy) return { direct, proxied: undefined };

  const { server, username, password = "" } = proxy;
  const uri = new URL(server.includes("://") ? server : `http://${server}`);
  const token = username ? basic(username, password) : undefined;
  // As a browser does, it asks for a tunnel only for https.
  const options = { uri: uri.href, token, proxyTunnel: false, requestTls: tls, proxyTls: tls };
  return { direct, proxied: new ProxyAgent(options) };
}

/** As Playwright and Chromium read it: a name covers its subdomains, and `*` stands for anything. */
function bypassesProxy({ hostname, host }: URL, bypass = ""): boolean {
  return bypass.split(",").some((given) => {
    const rule = given
      .trim()
      .replace(/^\*?\./, "")
      .replace(/[^\w*]/g, "\\$&")
      .replaceAll("*", ".*");
    return !!rule && [hostname, host].some((it) => new RegExp(`(^|\\.)${rule}$`, "i").test(it));
  });
}

/** It never replaces a token. As in a browser, an origin that has asked once need not ask again. */
function withBasicAuth(send: Fetch, given: NetworkSettings["httpCredentials"]): Fetch {
  const asking = new Set<string>();
  return async (url, init) => {
    const { origin } = new URL(`${url}`);
    const match = [given ?? []]
      .flat()
      .find((it) => !it.origin || it.origin.toLowerCase() === origin);
    const headers = new Headers(init?.headers);
    if (!match || headers.has("authorization")) return send(url, init);

    headers.set("authorization", basic(match.username, match.password));
    if (match.send === "always" || asking.has(origin)) return send(url, { ...init, headers });
    const response = await send(url, init);
    const challenge = response.status === 401 && response.headers.get("www-authenticate");
    if (!BASIC_CHALLENGE.test(challenge || "") || isStream(init?.body)) return response;
    asking.add(origin);
    discard(response);
    return send(url, { ...init, headers });
  };
}

/** `fetch` gives these their own `Content-Type`, which for a multipart body has its boundary. */
const isSelfLabelled = (body: unknown) =>
  [FormData, URLSearchParams, Blob].some((type) => body instanceof type);

export function openNetwork(settings: NetworkSettings, own: Fetch | undefined): Network {
  const { ignoreHTTPSErrors, extraHTTPHeaders, proxy, httpCredentials } = settings;
  let opening: Promise<Dispatchers> | undefined;

  async function dispatcherFor(url: URL): Promise<Dispatcher | undefined> {
    if (!ignoreHTTPSErrors && !proxy) return undefined;
    opening ??= openDispatchers(settings);
    const { direct, proxied = direct } = await opening;
    return bypassesProxy(url, proxy?.bypass) ? direct : proxied;
  }

  const transmit: Fetch = async (url, init) => {
    const dispatcher = await dispatcherFor(new URL(`${url}`));
    return (own ?? globalFetch)(url, { ...(dispatcher && { dispatcher }), ...init });
  };
  const oneHop = withBasicAuth(transmit, httpCredentials);

  const fetch: Fetch = async (input, given = {}) => {
    const isRequest = input instanceof Request;
    const init = isRequest ? await unpack(input, given) : given;
    const headers = new Headers(init.headers);
    for (const [name, value] of Object.entries(extraHTTPHeaders ?? {})) {
      if (name.toLowerCase() === "content-type" && isSelfLabelled(init.body)) continue;
      if (!headers.has(name)) headers.set(name, value);
    }
    // Each hop has its own proxy and credentials.
    return followRedirects(oneHop, isRequest ? input.url : input, { ...init, headers }, {});
  };

  return {
    fetch: Object.values(settings).some(Boolean) ? fetch : own,
    async close() {
      const { direct, proxied } = (await opening) ?? {};
      await Promise.all([direct?.destroy(), proxied?.destroy()]);
    },
  };
}
