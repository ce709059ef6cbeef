import fs from "node:fs";
import { dirname, join } from "node:path";
import { fileStorage } from "tokenkeep/node";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import YAML from "yaml";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, instance, tempPath, until } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

async function withFile(content, { name, format, ...options } = {}) {
  const server = await backend();
  const file = tempPath(name);
  fs.writeFileSync(
    file,
    typeof content === "function" ? content(server.login(ALICE).body) : content,
  );
  const text = () => fs.readFileSync(file, "utf8");
  return {
    file,
    text,
    ...instance(server, { storage: fileStorage(file, { format }), ...options }),
  };
}

describe("a file written by hand or by another tool", () => {
  const record = { access_token: "A", refresh_token: "R", expires_at: 1797750000.25 };
  const json = JSON.stringify(record, null, 2);
  const only = (access_token, expires_at = null) => ({ access_token, expires_at });
  const old = jwt({ iat: 1500000000, exp: 1500000900 });

  test.each([
    ["no version", json, record],
    ["a byte-order mark", `\uFEFF${json}`, record],
    ["CRLF", json.replaceAll("\n", "\r\n"), record],
    ["UTF-16LE", Buffer.from(`\uFEFF${json}`, "utf16le"), record],
    ["UTF-16BE", Buffer.from(`\uFEFF${json}`, "utf16le").swap16(), record],
    ["UTF-16 with no mark", Buffer.from(json, "utf16le"), record],
    ["only token", '{"token":"A"}', only("A")],
    [
      "an expiry in milliseconds",
      '{"version":1,"access_token":"A","expires_at":1797750000000}',
      only("A", 1797750000),
    ],
    ["an old JWT on its own", `${old}\r\n`, only(old, 1500000900)],
    ["a list", '[{"token":"A","refresh":"R"}]', { ...only("A"), refresh_token: "R" }],
    ["nothing", " \n", undefined],
    ["no token", '{"note":"hi"}', undefined],
  ])("with %s is read as meant", async (_name, content, expected) => {
    const { session, events } = await withFile(content);
    expect(await session.getTokens()).toEqual(expected);
    expect(events).toEqual([]);
  });

  test("keeps its other fields, and its own token fields follow ours", async () => {
    const { api, session, server, text } = await withFile(({ access_token, refresh_token }) =>
      JSON.stringify({ note: "mine", auth: { token: `Bearer ${access_token}`, refresh_token } }),
    );
    server.expire();
    await api("/me");
    expect(JSON.parse(text())).toMatchObject({
      version: 1,
      note: "mine",
      access_token: `a2-${SECRET}`,
      auth: { token: `Bearer a2-${SECRET}`, refresh_token: `r2-${SECRET}` },
    });
    await session.logout();
    expect(text()).toContain("mine");
    expect(text()).not.toContain(SECRET);
  });

  test("is left alone when its token is rejected, and a new token in it is picked up", async () => {
    const { api, server, file, text, fired } = await withFile('{"token":"only-copy"}');
    expect((await failure(api("/me"))).reason).toBe("expired");
    expect(text()).toBe('{"token":"only-copy"}');
    fs.writeFileSync(file, JSON.stringify({ token: server.login(ALICE).body.access_token }));
    expect((await api("/me")).user).toBe("alice");
    expect(fired("login-required")).toHaveLength(1);
  });

  test("may hold only a refresh token", async () => {
    const only = ({ refresh_token }) => JSON.stringify({ refresh_token });
    expect((await (await withFile(only)).api("/me")).user).toBe("alice");
    const { api, events } = await withFile('{"refreshToken":"spent"}');
    await failure(api("/me"));
    expect(events).toEqual([{ type: "login-required", reason: "refresh-refused", remote: false }]);
  });

  test("whose token was rejected is replaced once there are credentials", async () => {
    let given;
    const { api } = await withFile('{"token":"stale"}', { credentials: () => given });
    await failure(api("/me"));
    given = ALICE;
    expect((await api("/me")).user).toBe("alice");
  });

  test("may be YAML that holds only `token`, and be edited again later", async () => {
    const options = { name: "token.yaml", format: YAML, credentials: ALICE };
    const { api, session, file, text } = await withFile("token: stale\n", options);
    await api("/me");
    expect(YAML.parse(text())).toMatchObject({ version: 1, token: `a1-${SECRET}` });
    fs.writeFileSync(file, text().replace(/^token: .*/m, `token: new-a1-${SECRET}`));
    expect((await session.getTokens()).access_token).toBe(`new-a1-${SECRET}`);
  });
});

test.each([`{"access_token":"${SECRET}`, "not a token", "[]", "\0\0\0\0"])(
  "a corrupt file (%j) means logged out, is kept as a copy, and is repaired by a login",
  async (content) => {
    const { api, session, file, text, fired } = await withFile(content);
    expect((await failure(api("/me"))).reason).toBe("no-tokens");
    await session.login(ALICE);
    expect(JSON.parse(text()).version).toBe(1);
    const copy = join(
      dirname(file),
      fs.readdirSync(dirname(file)).find((name) => /corrupt/.test(name)),
    );
    expect([fs.readFileSync(copy, "utf8"), fs.statSync(copy).mode & 0o777]).toEqual([
      content,
      0o600,
    ]);
    expect(fired("error")).toMatchObject([
      { error: { code: "storage", message: expect.stringContaining(copy) } },
    ]);
  },
);

test("a file of a newer version is left intact", async () => {
  const content = '{"version":2,"token":"A","tokenkeep":{}}';
  const { session, text } = await withFile(content);
  expect((await failure(session.login(ALICE))).code).toBe("storage");
  expect(text()).toBe(content);
});

test.each([
  ["EPERM", 3],
  ["EBUSY", 12],
])("a rename that fails with %s %i times loses no token", async (code, failures) => {
  const { api, server, file, text } = await withFile(JSON.stringify);
  const rename = fs.renameSync;
  let left = 0;
  const spy = vi.spyOn(fs, "renameSync").mockImplementation((from, to) => {
    if (to === fs.realpathSync(file) && left-- > 0) throw Object.assign(new Error(code), { code });
    rename(from, to);
  });
  onTestFinished(() => spy.mockRestore());
  server.routes["/refresh"] = (_request, usual) => (left = failures) && usual();
  server.expire();
  await api("/me");
  await until(() => text().includes(`r2-${SECRET}`));
  expect(left).toBeLessThan(0);
  expect(server.counts).toMatchObject({ refreshes: 1, reuses: 0 });
});
