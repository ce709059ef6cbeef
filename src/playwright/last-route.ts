// Playwright asks a page's routes first, then the context's, newest first, and a handler that
// continues or fetches a request skips the rest. Some requests must not get out that way.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { APIRequestContext, BrowserContext, Page, Request, Route } from "@playwright/test";
import { ignore } from "../wait.js";
import type { Outgoing } from "./app-request.js";

export interface LocalResponse {
  status: number;
  headers: Record<string, string>;
  body: string;
}

/** Gives the way to answer a request, or nothing if it may go to the network. */
export type Gate = (request: Outgoing, url: string) => (() => Promise<LocalResponse>) | undefined;

type Handler = (route: Route, request: Request) => unknown;

/** `route.fetch()` resolves to an object that only Playwright can make, from a real response. */
async function fetchLocally(fetch: Route["fetch"], { status, headers, body }: LocalResponse) {
  const server = createServer((_request, response) =>
    response.writeHead(status, headers).end(body),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    const { port } = server.address() as AddressInfo;
    return await fetch({ url: `http://127.0.0.1:${port}`, headers: {}, maxRedirects: 0 });
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

function outgoing(url: URL, options: Parameters<APIRequestContext["fetch"]>[1] = {}): Outgoing {
  const content = options.data ?? options.form;
  const isFields = typeof content === "object" && !Buffer.isBuffer(content);
  const text = isFields ? JSON.stringify(content) : `${content ?? ""}`;
  return {
    url: () => url.href,
    method: () => options.method?.toUpperCase() ?? "GET",
    headers: () =>
      Object.fromEntries(
        Object.entries(options.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
      ),
    postData: () => text,
    postDataBuffer: () => Buffer.from(text),
    isNavigationRequest: () => false,
  };
}

/** Puts `gate` between the context and the network. A test's own handlers may still mock anything. */
export async function routeLast(
  context: BrowserContext,
  origin: string,
  gate: Gate,
): Promise<void> {
  const guarded = new WeakMap<Handler, Handler>();
  const guardedRoutes = new WeakSet<Route>();

  const answerTo = (request: Outgoing, otherURL?: string) =>
    gate(request, request.url()) ?? (otherURL ? gate(request, otherURL) : undefined);
  // A context may close while its request is being answered.
  const fulfil = (route: Route, answer: () => Promise<LocalResponse>) =>
    answer()
      .then(
        (response) => route.fulfill(response),
        () => route.abort(),
      )
      .catch(ignore);

  function guardRoute(route: Route): Route {
    if (guardedRoutes.has(route)) return route;
    guardedRoutes.add(route);
    const [send, fetch] = [route.continue.bind(route), route.fetch.bind(route)];
    route.continue = (options) => {
      const answer = answerTo(route.request(), options?.url);
      return answer ? fulfil(route, answer) : send(options);
    };
    route.fetch = async (options) => {
      const answer = answerTo(route.request(), options?.url);
      return answer ? fetchLocally(fetch, await answer()) : fetch(options);
    };
    return route;
  }

  function guardHandler(handler: Handler): Handler {
    const own: Handler =
      guarded.get(handler) ?? ((route, request) => handler(guardRoute(route), request));
    guarded.set(handler, own);
    return own;
  }

  function guardHandlersOf(owner: Page | BrowserContext): void {
    const [route, unroute] = [owner.route.bind(owner), owner.unroute.bind(owner)];
    owner.route = (url, handler, options) => route(url, guardHandler(handler), options);
    owner.unroute = (url, handler) => unroute(url, handler && (guarded.get(handler) ?? handler));
  }

  /** `page.request` has the context's cookies, and no route sees it. Its other methods call this one. */
  function guardFetchOf(api: APIRequestContext): void {
    const fetch = api.fetch.bind(api);
    api.fetch = async (target, options) => {
      const answer = answerTo(
        typeof target === "string" ? outgoing(new URL(target, origin), options) : target,
      );
      if (!answer) return fetch(target, options);
      return fetchLocally(
        (local) => fetch(`${local?.url}`, { ...local, method: "GET" }),
        await answer(),
      );
    };
  }

  const [route, unrouteAll] = [context.route.bind(context), context.unrouteAll.bind(context)];
  const install = () =>
    route(
      () => true,
      (each) => {
        const answer = answerTo(each.request());
        return answer ? fulfil(each, answer) : each.fallback();
      },
    );
  await install();
  context.unrouteAll = async (options) => {
    await unrouteAll(options);
    await install();
  };
  for (const owner of [context, ...context.pages()]) guardHandlersOf(owner);
  guardFetchOf(context.request);
  context.on("page", guardHandlersOf);
}
