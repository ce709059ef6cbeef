// The CSRF token in a provider's own requests.
import { isFields } from "../providers/auth-route.js";
import type { RouteRequest } from "../providers/csrf-guard.js";
import type { Success } from "../providers/outcome.js";
import type { ProviderContext } from "../providers/provider.js";
import type { Settings } from "../session/options.js";
import { exchange } from "../session/requests/exchange.js";
import type { Limits } from "../session/requests/token-request.js";
import type { CsrfToken } from "./token.js";

function withField(body: unknown, name: string, value: string): unknown {
  if (body instanceof URLSearchParams || body instanceof FormData) body.set(name, value);
  return isFields(body) && !Array.isArray(body) ? { ...body, [name]: value } : body;
}

export async function sendRoute(
  { header, field, renew, protect }: CsrfToken,
  request: RouteRequest,
  context: ProviderContext,
): Promise<Response> {
  function send(token: string | undefined): Promise<Response> {
    const headers = new Headers(request.headers);
    if (token && header) headers.set(header, token);
    const body = token && field ? withField(request.body, field, token) : request.body;
    return request.send(body, headers);
  }
  const { extras = {}, fetchAhead: fetch = context.fetch } = context.internals?.() ?? {};
  if (request.isLogin) await renew({ fetch, extras });
  return protect({ fetch, extras }, send, (response) => !response.redirected);
}

export async function afterLogin(
  { renew }: CsrfToken,
  settings: Settings,
  success: Success,
  limits: Limits,
): Promise<Success> {
  const send = ({ fetch, internals }: ProviderContext) =>
    renew({ fetch, extras: internals?.().extras ?? {} });
  const { cookies } = success;
  const outcome = await exchange(settings, { ...limits, kind: "csrf", cookies, secrets: [], send });
  return outcome.verdict
    ? { ...success, csrf: undefined }
    : { ...success, cookies: outcome.cookies, csrf: outcome.csrf };
}
