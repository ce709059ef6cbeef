import { test as base, expect } from "@playwright/test";
import { endpoints } from "tokenkeep";
import { authFixtures } from "tokenkeep/playwright";

const url = process.env.DEMO_URL ?? "http://127.0.0.1";

export const test = base.extend({ baseURL: url }).extend(
  authFixtures({
    provider: endpoints({
      login: `${url}/auth/login`,
      refresh: `${url}/auth/refresh`,
      logout: `${url}/auth/logout`,
    }),
    accounts: {
      ada: { username: "ada", password: "demo" },
      admin: { username: "admin", password: "demo" },
    },
    refreshURL: "/auth/refresh",
    storage: "indexedDB",
    tokenFolder: process.env.DEMO_FOLDER,
  }),
);

export const counters = async () => (await (await fetch(`${url}/control`)).json()).counters;

export async function sendCalls(page, outcome = "20 of 20 calls succeeded as ada") {
  await page.getByRole("button", { name: "Send 20 calls" }).click();
  await expect(page.locator("#result")).toContainText(outcome);
}
