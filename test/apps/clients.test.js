// The recipes for other clients and frameworks, each with the real library.
import "@angular/compiler";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import {
  HttpClient,
  HttpEventType,
  provideHttpClient,
  withFetch,
  withInterceptors,
} from "@angular/common/http";
import { provideZonelessChangeDetection } from "@angular/core";
import { createApplication } from "@angular/platform-browser";
import { gql } from "@apollo/client";
import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import { buildSchema, GraphQLError, graphql } from "graphql";
import { JSDOM } from "jsdom";
import { lastValueFrom, toArray } from "rxjs";
import { compile } from "svelte/compiler";
import { render } from "svelte/server";
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { ALICE, BOB } from "../support/authority.js";
import { listen, startBackend } from "../support/server.js";
import { router } from "./clients/router.ts";
import { pathOf, run } from "./support.js";

const server = await startBackend();
process.env.API_URL = server.url;
const { session } = await import("./clients/session.ts");
afterAll(server.close);
beforeEach(async () => {
  await session.login(ALICE);
  server.requests.length = 0;
});

test("they compile", () => run("clients", ["tsc"]));

describe("Angular's HttpClient", async () => {
  const { authInterceptor } = await import("./clients/angular.ts");

  async function httpClient() {
    const { window } = new JSDOM("", { url: "http://127.0.0.1/" });
    vi.stubGlobal("document", window.document);
    vi.stubGlobal("window", window);
    const providers = [
      provideZonelessChangeDetection(),
      provideHttpClient(withFetch(), withInterceptors([authInterceptor])),
    ];
    const app = await createApplication({ providers });
    onTestFinished(() => {
      vi.unstubAllGlobals();
    });
    return app.injector.get(HttpClient);
  }

  test("replays after an expiry, with progress events and one response", async () => {
    const http = await httpClient();
    server.expire();
    const options = { observe: "events", reportProgress: true };
    const events = await lastValueFrom(http.post(`${server.url}/pay`, "", options).pipe(toArray()));
    const ofType = (type) => events.filter((event) => event.type === type);
    expect(ofType(HttpEventType.Response)).toMatchObject([{ body: { user: "alice" } }]);
    expect(ofType(HttpEventType.DownloadProgress)).not.toEqual([]);
    expect(server.requests.map(({ path }) => path)).toEqual(["/pay", "/refresh", "/pay"]);
  });

  test("does not replay as another user", async () => {
    const gate = server.hold("/pay");
    const call = lastValueFrom((await httpClient()).post(`${server.url}/pay`, ""));
    await gate.reached;
    server.expire();
    await session.login(BOB);
    gate.release();
    await expect(call).rejects.toMatchObject({ code: "login-required" });
    expect(server.to("/pay")).toHaveLength(1);
  });

  test("cancels the request on unsubscribe, and gives another origin no token", async () => {
    const http = await httpClient();
    const gate = server.hold("/me");
    const subscription = http.get(`${server.url}/me`).subscribe();
    const { res } = await gate.reached;
    subscription.unsubscribe();
    await vi.waitUntil(() => res.destroyed, { timeout: 30_000 });

    const other = await listen(() => ({ body: {} }));
    onTestFinished(other.close);
    await lastValueFrom(http.get(other.url));
    expect(other.requests.map(({ bearer }) => bearer)).toEqual([undefined]);
  });
});

test("Svelte's `$auth` has the state at once, and follows it", async () => {
  const { auth } = await import("./clients/svelte.ts");
  const source = readFileSync(pathOf("clients/Greeting.svelte"), "utf8");
  const compiled = pathOf("clients/Greeting.compiled.js");
  writeFileSync(compiled, compile(source, { generate: "server" }).js.code);
  onTestFinished(() => rmSync(compiled));
  const { default: Greeting } = await import(compiled);
  await session.setTokens({ access_token: "test", user: { name: "alice" } });
  expect(render(Greeting).body).toContain("Hello, alice");

  const seen = [];
  const unsubscribe = auth.subscribe(({ status }) => seen.push(status));
  await session.logout();
  unsubscribe();
  expect(seen).toEqual(["logged-in", "logged-out"]);
  expect(render(Greeting).body).toContain("logged-out");
});

test("Apollo replays an UNAUTHENTICATED under HTTP 200, but no mutation that has a result", async () => {
  const { apollo } = await import("./clients/apollo.ts");
  const schema = buildSchema("type Query { me: String } type Mutation { news: Int, me: String }");
  let subscriptions = 0;
  server.routes["/graphql"] = async ({ fields, bearer }) => {
    const rootValue = {
      news: () => ++subscriptions,
      me: () =>
        server.userOf(bearer) ??
        new GraphQLError("No", { extensions: { code: "UNAUTHENTICATED" } }),
    };
    return { body: await graphql({ schema, rootValue, source: fields.query }) };
  };
  server.expire();
  expect((await apollo.query({ query: gql`{ me }` })).data.me).toBe("alice");
  server.expire();
  await expect(apollo.mutate({ mutation: gql`mutation { news me }` })).rejects.toThrow("No");
  expect(subscriptions).toBe(1);
});

test("tRPC replays the calls that met the expiry, and none that succeeded beside them", async () => {
  const { trpc } = await import("./clients/trpc.ts");
  const done = [];
  for (const name of ["subscribeToNews", "pay", "me"]) {
    server.routes[`/trpc/${name}`] = async ({ url, method, headers, text, bearer }) => {
      const req = new Request(url, { method, headers, body: method === "GET" ? undefined : text });
      const createContext = () => ({ user: server.userOf(bearer), done });
      const response = await fetchRequestHandler({ endpoint: "/trpc", req, router, createContext });
      return { status: response.status, body: await response.json() };
    };
  }
  server.expire();
  const [user] = await Promise.all([
    trpc.me.query(),
    trpc.subscribeToNews.mutate(),
    trpc.pay.mutate(),
  ]);
  expect([user, done, server.to("/refresh").length]).toEqual(["alice", ["news", "pay"], 1]);
});
