// One route of `endpoints`: from its options to a request.
import { check, checkChoice, checkHeaders, checkHeadersEarly } from "../checks.js";
import { messageOf, TokenkeepError } from "../errors.js";
import { isGetOrHead, isSafe } from "../http/methods.js";
import { checkRouteURL, checkURL } from "../http/url.js";
import { mentions } from "../replies/words.js";
import { type Csrf, guardOf } from "./csrf-guard.js";
import type { ProviderContext } from "./provider.js";

/** A value, or a function that makes it from the credentials (for a login) or from the tokens. */
export type FromInput<Input, Value> = Value | ((input: Input) => Value | Promise<Value>);

/** A route that needs more than its URL. What it sets wins over the options for all routes. */
export interface AuthRoute<Input> {
  url: string | URL;
  /** Default `"POST"`, and `"GET"` for `user`. */
  method?: string | undefined;
  /** How an object is sent. Default: as for all routes. */
  encoding?: "json" | "form" | undefined;
  /** Added to those for all routes. Default: none. */
  headers?: FromInput<Input, HeadersInit> | undefined;
  /**
   * An object, which a GET sends as its query; text, a form or a blob, sent as it is; or `null`
   * for none. Default: the credentials, or the refresh token. A GET has none.
   */
  body?: FromInput<Input, Record<string, unknown> | BodyInit | null> | undefined;
  /** `false` sends no CSRF token. Default: as for all routes. */
  csrf?: Csrf | false | undefined;
}

/** What a route does unless it says otherwise. */
export interface RouteDefaults<Input>
  extends Pick<AuthRoute<Input>, "encoding" | "headers" | "csrf"> {
  method: string;
  sendsCookies: boolean;
  body(input: Input, context: ProviderContext): object;
  bearer(input: Input): string | false | undefined;
  /** Told of each value that no message may repeat. */
  onSecret(secret: string): void;
}

export type SendRoute<Input> = (input: Input, context: ProviderContext) => Promise<Response>;

/** Headers with one of these in their name hold a secret. */
const SECRET_HEADERS = ["auth", "key", "secret", "token"];
const METHOD = /^[A-Za-z]+$/;

export function toRoute<Input>(given: string | URL | AuthRoute<Input>): AuthRoute<Input> {
  return typeof given === "object" && given && !(given instanceof URL) ? given : { url: given };
}

/** The message names the option. The function may have asked a server, so its failure may be temporary. */
async function resolve<Input, Value>(name: string, given: FromInput<Input, Value>, input: Input) {
  try {
    return typeof given === "function" ? await (given as (input: Input) => Value)(input) : given;
  } catch (thrown) {
    throw new TokenkeepError("auth-unavailable", `\`${name}\` threw: ${messageOf(thrown)}`);
  }
}

export function isFields(body: unknown): body is object {
  const asItIs = [URLSearchParams, FormData, Blob, ArrayBuffer];
  const isRaw = asItIs.some((type) => body instanceof type) || ArrayBuffer.isView(body);
  return !!body && typeof body === "object" && !isRaw;
}

/** Through JSON, which drops the fields that are undefined. A list repeats its name. */
function toForm(fields: object): URLSearchParams {
  const entries = Object.entries(JSON.parse(JSON.stringify(fields)));
  const text = (value: unknown) => (typeof value === "object" ? JSON.stringify(value) : `${value}`);
  return new URLSearchParams(
    entries.flatMap(([name, value]) => [value].flat().map((it) => [name, text(it)])),
  );
}

export function createRoute<Input>(
  name: string,
  route: AuthRoute<Input>,
  defaults: RouteDefaults<Input>,
): SendRoute<Input> {
  const { url, encoding = defaults.encoding, csrf = defaults.csrf } = route;
  checkRouteURL(name, url);
  check(METHOD.test(`${route.method ?? defaults.method}`), `${name}.method`, "an HTTP method");
  checkChoice(`${name}.encoding`, route.encoding, "json", "form");
  const method = (route.method ?? defaults.method).toUpperCase();
  const guard = isSafe({ method }) ? undefined : guardOf(`${name}.csrf`, csrf);

  function readHeaders(option: string, given: HeadersInit | undefined): Headers {
    const headers = checkHeaders(option, given);
    for (const [header, value] of headers) {
      if (mentions(header, SECRET_HEADERS)) defaults.onSecret(value.split(" ").at(-1) ?? "");
    }
    return headers;
  }
  if (typeof defaults.headers !== "function") checkHeadersEarly("headers", defaults.headers);
  if (typeof route.headers !== "function") checkHeadersEarly(`${name}.headers`, route.headers);

  async function headersFor(input: Input): Promise<Headers> {
    const headers = readHeaders("headers", await resolve("headers", defaults.headers, input));
    const bearer = defaults.bearer(input);
    if (bearer) headers.set("authorization", `Bearer ${bearer}`);
    const own = readHeaders(
      `${name}.headers`,
      await resolve(`${name}.headers`, route.headers, input),
    );
    for (const [header, value] of own) headers.set(header, value);
    if (!headers.has("accept")) headers.set("accept", "application/json");
    return headers;
  }

  function toRequest(content: unknown, headers: Headers): [string, RequestInit] {
    const target = checkURL(name, url);
    const credentials = defaults.sendsCookies ? "include" : "same-origin";
    const init: RequestInit = { method, headers, credentials };
    if (isGetOrHead(init)) {
      const query = isFields(content)
        ? toForm(content)
        : new URLSearchParams((content ?? "") as string);
      for (const [key, value] of query) target.searchParams.append(key, value);
      return [target.href, { ...init, cache: "no-store" }];
    }
    if (!isFields(content)) return [target.href, { ...init, body: content as BodyInit | null }];
    if (encoding === "form") return [target.href, { ...init, body: toForm(content) }];
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return [target.href, { ...init, body: JSON.stringify(content) }];
  }

  return async (input, context) => {
    const usual = isGetOrHead({ method }) ? null : defaults.body(input, context);
    const body =
      route.body === undefined ? usual : await resolve(`${name}.body`, route.body, input);
    const headers = await headersFor(input);
    const send = (...request: [unknown, Headers]) => context.fetch(...toRequest(...request));
    if (!guard) return send(body, headers);
    return guard.sendRoute({ isLogin: name === "login", body, headers, send }, context);
  };
}
