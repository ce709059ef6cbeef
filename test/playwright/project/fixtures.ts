import { test as base } from "@playwright/test";
import { endpoints } from "tokenkeep";
import { authFixtures } from "tokenkeep/playwright";

const { BASE_URL, PASSWORD: password } = process.env;

export const test = base.extend(
  authFixtures({
    provider: endpoints({
      login: `${BASE_URL}/auth/login`,
      refresh: `${BASE_URL}/auth/refresh`,
      logout: { url: `${BASE_URL}/auth/session`, method: "DELETE" },
    }),
    accounts: { alice: { username: "alice", password }, bob: { username: "bob", password } },
    // Where the app keeps its login, and where it renews it.
    seed: ({ access_token, refresh_token, user }) => ({
      localStorage: { token: access_token, refresh: refresh_token, user },
    }),
    refreshURL: "/auth/refresh",
  }),
);
