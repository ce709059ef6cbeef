// Playwright's `request`, logged in. Each call goes through a tokenkeep client, so that origins,
// cookies, CSRF, renewal and replay follow its rules, and Playwright only carries it.
import fs from "node:fs";
import type { APIRequestContext, APIResponse, Request } from "@playwright/test";
import type { Client } from "../client/client.js";
import type { Fetch } from "../http/fetch.js";
import { locationOf } from "../http/hop.js";
import { followRedirects } from "../http/redirects.js";
import { rebuild } from "../http/response.js";

type Options = NonNullable<Parameters<APIRequestContext["fetch"]>[1]>;

const METHODS = ["get", "head", "post", "put", "patch", "delete"];
const NO_BODY = { data: undefined, form: undefined, multipart: undefined };

function urlOf(target: string | Request, params: Options["params"], baseURL: string): string {
  const url = new URL(typeof target === "string" ? target : target.url(), baseURL);
  const added = `${new URLSearchParams(params as Record<string, string> | undefined)}`;
  if (added) url.search = [url.search, added].filter(Boolean).join("&");
  return url.href;
}

/** A stream can be read once, so each attempt opens its file again. */
function reopened(multipart: Options["multipart"]): Options["multipart"] {
  if (!multipart || multipart instanceof FormData) return multipart;
  function reopen<T>(value: T): T | fs.ReadStream {
    if (!(value instanceof fs.ReadStream)) return value;
    const { start, end } = value as { start?: number; end?: number };
    return fs.createReadStream(value.path, { start, end });
  }
  return Object.fromEntries(Object.entries(multipart).map(([name, it]) => [name, reopen(it)]));
}

async function toResponse(response: APIResponse): Promise<Response> {
  const labels = { status: response.status(), ok: response.ok(), redirected: false, type: "basic" };
  return rebuild(labels as Response, new Uint8Array(await response.body()), {
    url: response.url(),
    statusText: response.statusText(),
    headers: response.headersArray().map(({ name, value }): [string, string] => [name, value]),
  });
}

export function loggedInRequest(
  request: APIRequestContext,
  api: Client,
  baseURL: string,
  hasCookies: boolean,
): APIRequestContext {
  async function send(target: string | Request, options: Options = {}): Promise<APIResponse> {
    const { params, failOnStatusCode, maxRedirects, ...rest } = options;
    const given = typeof target === "string" ? undefined : target;
    const method = (options.method ?? given?.method() ?? "GET").toUpperCase();
    const hasBody = [options.data, options.form, options.multipart].some((it) => it !== undefined);
    const data = hasBody ? options.data : (given?.postDataBuffer() ?? undefined);
    let last: APIResponse | undefined;

    const oneHop: Fetch = async (url, init) => {
      // A redirect may have turned it into a GET.
      const body =
        init?.method === method ? { data, multipart: reopened(rest.multipart) } : NO_BODY;
      last = await request.fetch(`${url}`, {
        ...{ ...rest, ...body, method: init?.method, maxRedirects: 0, failOnStatusCode: false },
        // Playwright's own jar would send the login's cookie to any port of the host.
        headers: {
          ...(hasCookies && { cookie: "" }),
          ...Object.fromEntries(new Headers(init?.headers)),
        },
      });
      return toResponse(last);
    };
    let redirects = 0;
    const counted: Fetch = async (url, init) => {
      const response = await oneHop(url, init);
      if (locationOf(response) && maxRedirects && ++redirects > maxRedirects)
        throw new Error("Max redirect count exceeded");
      return response;
    };
    const client = api.create({
      fetch: (url, init) => followRedirects(counted, url, init ?? {}, {}),
    });
    const { status, statusText } = await client.native(urlOf(target, params, baseURL), {
      method,
      headers: options.headers ?? given?.headers(),
      redirect: maxRedirects === 0 ? "manual" : "follow",
      retry: false,
    });
    if (!last || (failOnStatusCode && status >= 400)) throw new Error(`${status} ${statusText}`);
    return last;
  }

  return new Proxy(request, {
    get(target, name) {
      if (name === "fetch") return send;
      if (METHODS.includes(name as string)) {
        return (url: string, options?: Options) => send(url, { ...options, method: String(name) });
      }
      const value = Reflect.get(target, name);
      return typeof value === "function" && name !== "constructor" ? value.bind(target) : value;
    },
  });
}
