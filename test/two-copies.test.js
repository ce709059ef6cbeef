// A bundle may hold two copies of the package. Here they are its two builds.
import { createRequire } from "node:module";
import * as first from "tokenkeep";
import { expect, onTestFinished, test, vi } from "vitest";
import { ALICE } from "./support/authority.js";
import { backend, failure } from "./support/helpers.js";

const second = createRequire(import.meta.url)("../dist/cjs/index.js");

test.each([
  [first, second],
  [second, first],
])(
  "a session of one copy serves a client of the other, and `instanceof` knows both (%#)",
  async (one, other) => {
    const server = await backend();
    const session = one.createSession({
      provider: other.endpoints(server.urls),
      storage: other.memoryStorage(),
    });
    const api = other.createClient({ session, baseURL: server.url });
    const error = await failure(api("/me"));
    const refusal = await failure(session.login({}));
    expect(one.TokenkeepError).not.toBe(other.TokenkeepError);
    for (const { TokenkeepError, LoginRequiredError } of [one, other]) {
      class Own extends TokenkeepError {}
      const kinds = (it) =>
        [TokenkeepError, LoginRequiredError, Own].map((type) => it instanceof type);
      expect([error, refusal, new Error(), undefined].map(kinds)).toEqual([
        [true, true, false],
        [true, false, false],
        [false, false, false],
        [false, false, false],
      ]);
    }
    await session.login(ALICE);
    server.expire();
    expect((await api("/me")).user).toBe("alice");
  },
);

test.each(["fetch", "Headers", "Request"])(
  "a missing global %s is named before anything is sent",
  async (name) => {
    const server = await backend();
    vi.stubGlobal(name, undefined);
    onTestFinished(vi.unstubAllGlobals);
    const session = first.createSession({
      provider: first.endpoints({ ...server.urls, headers: { a: "b" } }),
    });
    const api = first.createClient({ session, baseURL: server.url });
    for (const error of [await failure(session.login(ALICE)), await failure(api("/me"))]) {
      expect(error).toMatchObject({
        code: "config",
        message: expect.stringContaining(`global ${name}`),
      });
    }
    expect(server.requests).toEqual([]);
  },
);
