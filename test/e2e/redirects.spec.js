import { ALICE } from "../support/authority.js";
import { listen } from "../support/server.js";
import { expect, test } from "./fixtures.js";

/** Posts to `/orders`, which redirects as the token expires. Resolves to the caller's status. */
async function order({ openTabs, server }, status, location, options) {
  const [tab] = await openTabs(1, { storage: "webStorage" });
  await tab.ask("session", "login", ALICE);
  server.routes["/orders"] = () => {
    if (server.to("/orders").length === 1) server.expire();
    return { status, headers: { location } };
  };
  const post = async (init) => (await api.safe("/orders", { method: "POST", ...init })).status;
  const got = await tab.page.evaluate(post, options);
  return { got, posts: server.to("/orders").length, refreshes: server.counts.refreshes };
}

const CASES = [
  [303, "/receipt", {}, { got: 401, posts: 1 }],
  [303, "/orders/?done", {}, { got: 401, posts: 1 }],
  [307, "/orders/", {}, { got: 200, posts: 2 }],
  [303, "/receipt", { idempotencyKey: true }, { got: 200, posts: 2 }],
];

for (const [status, location, options, expected] of CASES) {
  const name = `a ${status} to ${location} with ${JSON.stringify(options)}`;
  test(`a POST that meets the expiry after ${name} is sent ${expected.posts}×`, async ({
    openTabs,
    server,
  }) => {
    const outcome = await order({ openTabs, server }, status, location, options);
    expect(outcome).toEqual({ ...expected, refreshes: 1 });
  });
}

test("a 401 from another origin renews nothing", async ({ openTabs, server }) => {
  const other = await listen(() => ({ status: 401 }));
  const outcome = await order({ openTabs, server }, 303, other.url).finally(other.close);
  expect(outcome).toEqual({ got: 401, posts: 1, refreshes: 0 });
});
