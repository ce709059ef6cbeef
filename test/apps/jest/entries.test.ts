import { createSession } from "tokenkeep";
import { fileStorage } from "tokenkeep/node";
import { oidc } from "tokenkeep/oidc";
import { shareSession } from "tokenkeep/playwright";
import { useSession as inReact } from "tokenkeep/react";
import { useSession as inVue } from "tokenkeep/vue";

test("every entry loads, with its types", () => {
  for (const value of [createSession, fileStorage, oidc, shareSession, inReact, inVue]) {
    expect(value).toEqual(expect.any(Function));
  }
  // @ts-expect-error The options are required.
  expect(() => createSession()).toThrow("provider");
});
