import { rmSync } from "node:fs";
import { Redis } from "ioredis";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { ALICE, BOB } from "../support/authority.js";
import { startRedis } from "../support/redis-server.js";
import { startApi } from "./api.js";
import {
  bin,
  openTab,
  pathOf,
  press,
  run,
  see,
  seeOrdersOf,
  serve,
  submit,
  withChromium,
} from "./support.js";

const newProfile = withChromium();
beforeAll(async () => {
  rmSync(pathOf("next/.next"), { recursive: true, force: true });
  await run("next", ["next", "build"]);
});

async function start() {
  const api = await startApi();
  onTestFinished(api.close);
  const REDIS_URL = `redis://127.0.0.1:${(await startRedis()).port}`;
  const args = [bin("next"), "start", "--hostname", "127.0.0.1", "--port", "0"];
  const next = await serve("next", args, { API_URL: api.url, REDIS_URL });
  onTestFinished(next.stop);
  api.app = next.url;
  return { api, REDIS_URL };
}

async function logIn(api, account) {
  const page = await openTab(await newProfile(api.url), "/orders");
  await submit(page, account);
  await seeOrdersOf(page, account.username);
  return page;
}

test("the README's example is prerendered, hydrates cleanly and has its courier", async () => {
  const { api } = await start();
  expect(await (await fetch(api.url)).text()).toContain("<p>Loading</p>");
  const page = await openTab(await newProfile(api.url));
  await submit(page, ALICE);
  await see(page.getByRole("heading")).toHaveText("Hello, alice");
  for (const path of ["/", "/late"]) {
    await page.goto(path);
    await see(page.getByRole("heading")).toHaveText("Hello, alice");
  }
  await see.poll(() => page.context().serviceWorkers()[0]?.url()).toContain("/courier-worker.js");
});

test("each user has a session on the server: login, renewal and logout", async () => {
  const { api, REDIS_URL } = await start();
  const [alice, bob] = [await logIn(api, ALICE), await logIn(api, BOB)];

  api.authority.expire();
  const render = (page) => page.evaluate(() => fetch("/orders").then((reply) => reply.text()));
  const pages = await Promise.all([alice, bob, alice, bob, alice, bob].map(render));
  expect(pages.map((html) => html.match(/<li>(\w+)/)?.[1]).join()).toBe(
    "alice,bob,alice,bob,alice,bob",
  );
  expect(api.authority.counts).toMatchObject({ refreshes: 2, reuses: 0 });
  expect(pages.join()).not.toContain("PLANTED");

  await press(alice, "Log out");
  await see(alice.getByLabel("password")).toBeVisible();
  expect(api.to("/auth/logout")).toHaveLength(1);
  const redis = new Redis(REDIS_URL);
  onTestFinished(() => redis.disconnect());
  expect(await redis.keys("*")).toHaveLength(1);
  await submit(alice, { ...ALICE, password: "not this one" });
  await see(alice.getByText("The login was refused.")).toBeVisible();

  await bob.reload();
  await seeOrdersOf(bob, "bob");
  api.authority.revoke();
  await bob.reload();
  await see(bob.getByLabel("password")).toBeVisible();
});

test("a retried GET in a server component reaches the server", async () => {
  const { api } = await start();
  const page = await logIn(api, ALICE);
  let calls = 0;
  api.before = () => (++calls < 3 ? { status: 503, body: {} } : undefined);
  await page.reload();
  await seeOrdersOf(page, "alice");
  expect(calls).toBe(3);
});
