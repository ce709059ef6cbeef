import { test as base } from "@playwright/test";
import { endpoints } from "tokenkeep";
import { authFixtures } from "tokenkeep/playwright";

export const { BASE_URL, PASSWORD: password } = process.env;

export const keys = ({ access_token, refresh_token }) => ({
  token: access_token,
  refresh: refresh_token,
});

/** The fixtures of `fixtures.ts`, with some options changed. */
export const testWith = (options) =>
  base.extend(
    authFixtures({
      provider: endpoints({
        login: `${BASE_URL}/auth/login`,
        refresh: `${BASE_URL}/auth/refresh`,
        logout: { url: `${BASE_URL}/auth/session`, method: "DELETE" },
      }),
      accounts: { alice: { username: "alice", password } },
      seed: (tokens) => ({ localStorage: keys(tokens) }),
      refreshURL: "/auth/refresh",
      ...options,
    }),
  );
