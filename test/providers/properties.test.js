import fc from "fast-check";
import { createSession, TokenkeepError } from "tokenkeep";
import { expect, test } from "vitest";
import { SECRET } from "../support/authority.js";
import { assertNoSecret } from "../support/secrets.js";

const SETTINGS = { seed: Number(process.env.SEED ?? 1), numRuns: 2000 };
const TOKEN_FIELDS = [
  "token",
  "access_token",
  "accessToken",
  "refresh",
  "refresh_token",
  "id_token",
  "jwt",
  "csrf_token",
];
const OTHER_FIELDS = [
  "data",
  "error",
  "message",
  "expires_in",
  "expires",
  "code",
  "success",
  "__proto__",
  "constructor",
  "toString",
];

/** Replies with secrets in their token fields, and the first of them echoed in a message. */
const { reply } = fc.letrec((tie) => ({
  secret: fc
    .tuple(fc.nat(99), fc.string({ maxLength: 3 }))
    .map(([n, tail]) => `${n}${SECRET}${tail}`),
  field: fc.oneof(
    fc.tuple(fc.constantFrom(...TOKEN_FIELDS), tie("secret")),
    fc.tuple(fc.constantFrom(...TOKEN_FIELDS, ...OTHER_FIELDS), fc.jsonValue({ maxDepth: 1 })),
    fc.tuple(fc.oneof(fc.constantFrom(...OTHER_FIELDS), fc.string()), tie("nested")),
  ),
  nested: fc.oneof({ maxDepth: 3 }, fc.constant({}), tie("reply")),
  reply: fc.array(tie("field"), { maxLength: 4 }).map((entries) => {
    const object = Object.fromEntries(entries);
    const echo = Object.values(object).find((value) => typeof value === "string");
    return { ...object, detail: `Rejected ${echo}.` };
  }),
}));

async function logInWith(body, status = 200) {
  const session = createSession({ provider: { login: () => Response.json(body, { status }) } });
  return session.login({}).then(session.getTokens, (error) => error);
}

test("any JSON gives usable tokens or a typed error that holds none", async () => {
  const seen = new Set();
  const anyReply = fc.oneof(fc.jsonValue(), reply);
  await fc.assert(
    fc.asyncProperty(anyReply, fc.constantFrom(200, 200, 400, 404), async (body, status) => {
      const result = await logInWith(body, status);
      seen.add(result.code ?? "tokens");
      if (result instanceof Error) {
        expect(result).toBeInstanceOf(TokenkeepError);
        expect(["bad-token-reply", "login-refused"]).toContain(result.code);
        expect(result.message).not.toMatch(/Cannot |is not a function/);
        assertNoSecret(result);
      } else {
        expect(result.access_token).toMatch(/^[!-~]+$/);
        expect(result.expires_at === null || Number.isSafeInteger(result.expires_at)).toBe(true);
      }
    }),
    SETTINGS,
  );
  expect([...seen].sort()).toEqual(["bad-token-reply", "login-refused", "tokens"]);
});

test("envelopes, case and separators do not change what is read", async () => {
  const spelling = fc.tuple(fc.constantFrom("_", "-", "", " "), fc.boolean());
  const envelopes = fc.array(fc.stringMatching(/^[a-z]{1,8}$/), { maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(spelling, envelopes, async ([separator, upper], names) => {
      const spell = (...words) => words.join(separator)[upper ? "toUpperCase" : "toLowerCase"]();
      const core = {
        [spell("access", "token")]: "A",
        [spell("refresh", "token")]: "R",
        [spell("expires", "in")]: 500,
      };
      const tokens = await logInWith(names.reduce((inner, name) => ({ [name]: inner }), core));
      const expires_at = expect.closeTo(Date.now() / 1000 + 500, -2);
      expect(tokens).toEqual({ access_token: "A", refresh_token: "R", expires_at });
    }),
    { ...SETTINGS, numRuns: 300 },
  );
});
