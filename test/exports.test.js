import { expect, test } from "vitest";

// A name in these lists is supported for good. Add to them, and never take away.
test.each([
  [
    "tokenkeep",
    "FetchError LoginRequiredError TokenkeepError circuitBreaker courier createClient createSession csrf defineApi endpoints indexedDbStorage keyValueStorage memoryStorage oauth2 rateLimit route startCall webStorage withToken",
  ],
  ["tokenkeep/axios", "attachSession"],
  ["tokenkeep/node", "cookieSupport fileStorage fromEnv redisStorage runBatch"],
  ["tokenkeep/oidc", "finishSignIn oidc signIn signInWithDevice signOut"],
  ["tokenkeep/react", "useSession"],
  ["tokenkeep/vue", "useSession"],
  ["tokenkeep/playwright", "authFixtures shareSession"],
])("%s exports exactly its list", async (entry, names) => {
  expect(Object.keys(await import(entry)).sort()).toEqual(names.split(" "));
});
