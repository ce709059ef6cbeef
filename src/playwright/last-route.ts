// Playwright asks a page's routes first, then the context's, newest first, and a handler that
// continues or fetches a request skips the rest. Some requests must not get out that way.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { BrowserContext, Page, Request, Route } from "@playwright/test";
import { ignore } from "../wait.js";

export interface LocalResponse {
  status: number;
  headers: Record<string, string>;
  body: string;
}

/** Gives the way to answer a request, or nothing if it may go to the network. */
export type Gate = (request: Request) => (() => Promise<LocalResponse>) | undefined;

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

/** Puts `gate` between the context and the network. A test's own handlers may still mock anything. */
export async function routeLast(context: BrowserContext, gate: Gate): Promise<void> {
  const guarded = new WeakMap<Handler, Handler>();
  const guardedRoutes = new WeakSet<Route>();

  // A context may close while its request is being answered.
  const fulfil = async (route: Route, answer: () => Promise<LocalResponse>) =>
    route.fulfill(await answer()).catch(ignore);

  function guardRoute(route: Route): Route {
    if (guardedRoutes.has(route)) return route;
    guardedRoutes.add(route);
    const [send, fetch] = [route.continue.bind(route), route.fetch.bind(route)];
    route.continue = (options) => {
      const answer = gate(route.request());
      return answer ? fulfil(route, answer) : send(options);
    };
    route.fetch = async (options) => {
      const answer = gate(route.request());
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

  const [route, unrouteAll] = [context.route.bind(context), context.unrouteAll.bind(context)];
  const install = () =>
    route(
      () => true,
      (each) => {
        const answer = gate(each.request());
        return answer ? fulfil(each, answer) : each.fallback();
      },
    );
  await install();
  context.unrouteAll = async (options) => {
    await unrouteAll(options);
    await install();
  };
  for (const owner of [context, ...context.pages()]) guardHandlersOf(owner);
  context.on("page", guardHandlersOf);
}
