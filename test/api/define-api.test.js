import { defineApi, route } from "tokenkeep";
import * as v from "valibot";
import { expect, test } from "vitest";
import { z } from "zod";
import { failure, loggedIn } from "../support/helpers.js";

async function define(routes, options, reply) {
  const { api, server } = await loggedIn();
  if (reply) server.routes["/it"] = () => reply;
  return { it: defineApi(api, routes, options), last: () => server.requests.at(-1), server };
}

test.each(["get", "post", "put", "patch", "delete"])(
  "route.%s survives an expiry",
  async (name) => {
    const { it, server } = await define({ call: route[name]("/it") });
    server.expire();
    expect(await it.call()).toMatchObject({ user: "alice", method: name.toUpperCase() });
  },
);

test("a path parameter stays text", async () => {
  const { it, last } = await define({ one: route.get("/a/{id}/b/{n}") });
  await it.one({ path: { id: "../x?y#z%2e {n} é$&", n: 0 } });
  expect(last().path).toBe("/a/..%2Fx%3Fy%23z%252e%20%7Bn%7D%20%C3%A9%24%26/b/0");
});

test.each(["", ".", "..", undefined, null, Number.NaN, {}, "\ud800"])(
  "a path parameter of %j is refused",
  async (id) => {
    const { it, last } = await define({ one: route.delete("/a/{id}") });
    expect(await failure(it.one({ path: { id } }))).toMatchObject({
      code: "config",
      message: expect.stringContaining("path.id"),
    });
    expect(last().path).toBe("/login");
  },
);

test("a call's headers win over the route's, which win over the API's", async () => {
  const { it, last } = await define(
    { one: route.get("/it").headers({ B: "route", c: "route" }) },
    { headers: { a: "api", b: "api" } },
  );
  await it.one({ headers: { C: "call" } });
  expect(last().headers).toMatchObject({ a: "api", b: "route", c: "call" });
});

test("a query has aliases, lists and dates, and names are otherwise left alone", async () => {
  const { it, last } = await define({ list: route.get("/it").query({ pageSize: "page[size]" }) });
  await it.list({
    query: { pageSize: 5, tagIds: [1, "a&b"], since: new Date(0), none: undefined },
  });
  expect([...last().url.searchParams]).toEqual([
    ["page[size]", "5"],
    ["tagIds", "1"],
    ["tagIds", "a&b"],
    ["since", "1970-01-01T00:00:00.000Z"],
  ]);
});

test("snakeCase maps names both ways, and no values", async () => {
  const reply = { body: { _id: "a_b", line_items: [{ unit_price: 1, line_2: null }] } };
  const { it, last } = await define({ make: route.post("/it").body() }, { snakeCase: true }, reply);
  const body = { userID: "aB", lineItems: [{ dueAt: new Date(0) }] };
  expect(await it.make({ body, query: { dryRun: true } })).toEqual({
    _id: "a_b",
    lineItems: [{ unitPrice: 1, line_2: null }],
  });
  expect(last().fields).toEqual({
    user_id: "aB",
    line_items: [{ due_at: "1970-01-01T00:00:00.000Z" }],
  });
  expect(last().url.search).toBe("?dry_run=true");
});

test.each([
  ["zod", (kind) => z.object({ items: z.array(z.object({ n: z[kind]() })) })],
  [
    "valibot",
    (kind) =>
      v.object({ items: v.array(v.object({ n: { number: v.number, string: v.string }[kind]() })) }),
  ],
])("a %s schema gives its output, and a mismatch names the field", async (_name, schema) => {
  const routes = {
    good: route.get("/it").returns(schema("number")),
    bad: route.get("/it").returns(schema("string")),
  };
  const { it } = await define(routes, {}, { body: { items: [{ n: 1, extra: 2 }] } });
  expect(await it.good()).toEqual({ items: [{ n: 1 }] });
  expect(await it.good.safe()).toMatchObject({
    ok: true,
    status: 200,
    data: { items: [{ n: 1 }] },
  });
  for (const call of [it.bad, it.bad.safe]) {
    expect(await failure(call)).toMatchObject({
      code: "invalid-response",
      message: expect.stringMatching(/GET \/it.*items\.0\.n/),
    });
  }
});

test("safe gives an RFC 9457 problem", async () => {
  const problem = { type: "about:blank", title: "Not Found", detail: "No payment 7." };
  const reply = {
    status: 404,
    headers: { "content-type": "application/problem+json" },
    body: problem,
  };
  const { it } = await define({ one: route.get("/it").returns(z.string()) }, {}, reply);
  expect(await it.one.safe()).toMatchObject({
    ok: false,
    status: 404,
    problem,
    error: { message: expect.stringContaining("No payment 7.") },
  });
});
