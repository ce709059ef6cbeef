// Type tests. A line under @ts-expect-error must not compile.
import { test } from "@playwright/test";
import { Redis } from "ioredis";
import ky from "ky";
import type { $Fetch } from "ofetch";
import createOpenApiClient from "openapi-fetch";
import { createClient as createRedis } from "redis";
import {
  type Attach,
  createClient,
  createSession,
  defineApi,
  endpoints,
  keyValueStorage,
  type Logger,
  oauth2,
  type Presence,
  type Problem,
  route,
  type Session,
  type SessionState,
  startCall,
  withToken,
} from "tokenkeep";
import { cookieSupport, fileStorage, redisStorage, runBatch } from "tokenkeep/node";
import { type AuthFixtures, authFixtures } from "tokenkeep/playwright";
import { useSession } from "tokenkeep/react";
import { useSession as useVueSession } from "tokenkeep/vue";
import { CookieJar } from "tough-cookie";
import * as v from "valibot";
import { expectTypeOf } from "vitest";
import YAML from "yaml";
import { z } from "zod";

interface Payment {
  id: string;
}

api satisfies $Fetch;
api.create({}) satisfies $Fetch;
api.native satisfies typeof fetch;
ky.create({ fetch: api.native });
createOpenApiClient({ fetch: api.native });
expectTypeOf(await api("/")).toBeUnknown();
expectTypeOf(await api.get<Payment>("/")).toEqualTypeOf<Payment>();
expectTypeOf(await api("/", { responseType: "blob" })).toEqualTypeOf<Blob>();

const payments = defineApi(api, {
  one: route.get("/payments/{id}/lines/{line}").returns<Payment>(),
  list: route.get("/payments").query<{ page?: number }>({ page: "p" }).returns<Payment[]>(),
  find: route.get("/payments").query<{ text: string }>(),
  create: route
    .post("/payments")
    .body<Payment>()
    .returns(z.object({ total: z.string().transform(Number) })),
  remove: route.delete("/payments").returns(v.object({ gone: v.boolean() })),
});

const path = { id: "a", line: 1 };
expectTypeOf(await payments.one({ path, signal: undefined, retry: 0 })).toEqualTypeOf<Payment>();
expectTypeOf(await payments.list()).toEqualTypeOf<Payment[]>();
expectTypeOf(await payments.find({ query: { text: "" } })).toBeUnknown();
expectTypeOf(await payments.create({ body: { id: "" } })).toEqualTypeOf<{ total: number }>();
expectTypeOf(await payments.remove()).toEqualTypeOf<{ gone: boolean }>();

// @ts-expect-error no argument
payments.one();
// @ts-expect-error a missing parameter
payments.one({ path: { id: "a" } });
// @ts-expect-error a misspelt parameter
payments.one({ path: { id: "a", line: 1, lien: 1 } });
// @ts-expect-error a misspelt query name
payments.list({ query: { pgae: 1 } });
// @ts-expect-error a missing query
payments.find({});
// @ts-expect-error a missing body
payments.create({});
// @ts-expect-error a body that the route does not take
payments.list({ body: {} });
// @ts-expect-error an alias for a name that is not there
route.get("/").query<{ page?: number }>({ size: "s" });

const { ok, data, error, problem } = await payments.one.safe({ path });
if (ok) expectTypeOf(data).toEqualTypeOf<Payment>();
else {
  expectTypeOf(error.message).toBeString();
  expectTypeOf(problem).toEqualTypeOf<Problem | undefined>();
}

const form: Payment = { id: "" };
const plain = createSession({ provider: endpoints({ login: "" }), credentials: async () => form });
plain.login(form);
const oauth = createSession({
  provider: oauth2({ tokenEndpoint: "", clientId: "" }),
  credentials: {},
});
oauth.login({ username, password });
// @ts-expect-error credentials of no grant
oauth.login({ email: "" });
const custom = createSession({
  provider: { login: ({ key }: { key: string }) => ({ token: key }) },
});
for (const each of [plain, oauth, custom]) {
  createClient({ session: each satisfies Session });
}
plain.on("login-required", ({ reason }) => expectTypeOf(reason).toExtend<string>());
// @ts-expect-error no such event
plain.on("expired", () => {});

export const one = payments.one;
export type Named = [Attach, Logger, Presence];
api.native("/", { auth: "optional", retry: 0 });
expectTypeOf(await plain.login(form)).toBeVoid();
expectTypeOf(await plain.login<Payment>(form, { remember: false })).toEqualTypeOf<Payment>();
const typed = createSession({ provider, readUser: (reply: { profile: Payment }) => reply.profile });
expectTypeOf((await typed.ready()).user).toEqualTypeOf<Payment | undefined>();
expectTypeOf(useSession(typed)).toEqualTypeOf<SessionState<Payment>>();
expectTypeOf(useVueSession(typed).value.user).toEqualTypeOf<Payment | undefined>();
createClient({ session: typed });
expectTypeOf(await typed.refreshUser()).toEqualTypeOf<Payment | undefined>();
expectTypeOf(await withToken(typed, async (token) => token)).toBeString();
expectTypeOf(await withToken(typed, (token) => token, { auth: "optional" })).toEqualTypeOf<
  string | undefined
>();
// @ts-expect-error the token may be missing
withToken(typed, (token: string) => token, { auth: "optional" });
withToken(typed, () => fetch("/"), { isExpired: ({ value }) => value?.status === 419 });
expectTypeOf(await startCall(typed).withToken((token) => token.length)).toBeNumber();
keyValueStorage(sessionStorage, { key: "app" });

redisStorage(new Redis());
redisStorage(await createRedis().connect());
fileStorage("", { format: YAML });
cookieSupport(CookieJar);
runBatch({
  items: [form],
  key: ({ id }) => id,
  run: (body, context) => api.post("/", { body, ...context }),
  checkpoint: "",
});

const fixtures = authFixtures({ provider: endpoints({ login: "" }), accounts: { user: form } });
test.extend<AuthFixtures>(fixtures)("", ({ auth }) => auth.expireAccessToken());
test.extend(fixtures)("", async ({ api, page }) => void [await api("/"), page.url()]);
