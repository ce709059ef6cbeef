import fs from "node:fs";
import { dirname, join } from "node:path";
import { fileStorage } from "tokenkeep/node";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import YAML from "yaml";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, instance, tempPath } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

const [A1, R1, A2, R2] = ["a1", "r1", "a2", "r2"].map((it) => `${it}-${SECRET}`);
const ID = "1234567890123456789";

async function withFile(content, { name, format, ...options } = {}) {
  const server = await backend({ life: 3600 });
  server.login(ALICE);
  const file = tempPath(name);
  fs.writeFileSync(file, content);
  const open = () => instance(server, { storage: fileStorage(file, { format }), ...options });
  const text = () => fs.readFileSync(file, "utf8");
  const copies = () =>
    fs
      .readdirSync(dirname(file))
      .map((it) => join(dirname(file), it))
      .filter((it) => it !== file);
  return { file, text, copies, open, ...open() };
}

const ENCODINGS = {
  "UTF-8": (text) => Buffer.from(text),
  "a BOM and CRLF": (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`),
  CR: (text) => Buffer.from(text.replaceAll("\n", "\r")),
  "UTF-16LE": (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  "Latin-1": (text) => Buffer.from(text, "latin1"),
};

/** Each gives the text before and after the place for our fields. */
const SAMPLES = {
  "tool.json": (access, refresh, expires) => [
    `// café\n{\n\t"version" : 3,\n   "id":${ID}, "rate": 1.50,\n "auth": { "token": "Bearer ${access}", /* ! */ "refresh_token":"${refresh}",\n\t\t"expiresAt":  ${expires} }`,
    "\n}\n",
  ],
  "list.json": (access, refresh, expires) => [
    `[{"id":${ID},"access_token":"${access}","refresh_token":"${refresh}","expires_at":${expires}`,
    `},\n {"name":"café"}]`,
  ],
  "tool.yaml": (access, refresh, expires) => [
    `# café\n---\nversion:   3\nid: ${ID}\nauth:\n       token: '${access}'   # mine\n\n       refresh_token: >-\n          ${refresh}\n       expires_at: ${expires}\nlist: [ a,b ] # last`,
    "\n\n# end\n",
  ],
  "list.yml": (access, refresh, expires) => [
    `-   token: ${access}\n    refresh_token: "${refresh}"\n    expires_at: ${expires}`,
    "\n-   name: café\n",
  ],
};

describe.each(Object.entries(SAMPLES))("%s", (name, sample) => {
  test.each(Object.entries(ENCODINGS))("in %s keeps every other byte", async (_name, encode) => {
    const { api, file, copies, open } = await withFile(encode(sample(A1, R1, 1.5e12).join("")), {
      name,
    });
    expect((await api("/me")).user).toBe("alice");
    const { expires } = (await fileStorage(file).read()).tokenkeep;
    const [before, after] = sample(A2, R2, expires);
    const [head, whole] = [encode(before), encode(before + after)];
    const bytes = fs.readFileSync(file);
    const added = bytes.length - whole.length;
    const rest = Buffer.concat([
      bytes.subarray(0, head.length),
      bytes.subarray(head.length + added),
    ]);
    expect(rest.toString("latin1")).toBe(whole.toString("latin1"));
    expect((await open().session.getTokens()).refresh_token).toBe(R2);
    expect(copies()).toEqual([]);
  });

  test("keeps refused tokens without using them again, until a logout blanks them", async () => {
    const { api, server, session, text, open, copies } = await withFile(
      sample(A1, R1, 1.5e12).join(""),
      { name },
    );
    server.revoke();
    await failure(api("/me"));
    expect(text()).toContain(sample(A1, R1, 1.5e12)[0]);
    expect((await failure(open().api("/me"))).reason).toBe("refresh-refused");
    expect(server.counts.refusals).toBe(1);
    await session.logout();
    expect(text()).not.toContain(SECRET);
    await session.login(ALICE);
    expect(await open().session.getTokens()).toMatchObject({ access_token: A2, refresh_token: R2 });
    const theirs = text().slice(0, text().indexOf("tokenkeep"));
    for (const kept of [A2, R2]) expect(theirs).toContain(kept);
    expect(copies()).toEqual([]);
  });

  test("picks up a token that is pasted in after a renewal", async () => {
    const { api, file, text, open } = await withFile(sample(A1, R1, 1.5e12).join(""), { name });
    await api("/me");
    fs.writeFileSync(file, text().replace(A2, "pasted"));
    expect(await open().session.getTokens()).toMatchObject({
      access_token: "pasted",
      refresh_token: R2,
    });
  });
});

test.each([
  ["2020-01-01T00:00:00Z", /^[\d-]{10}T[\d:]{8}Z$/, Date.parse],
  ["2020-01-01T00:00:00.123456-05:30", /\.\d{6}-05:30$/, Date.parse],
  ["Wed, 01 Jan 2020 00:00:00 GMT", /GMT$/, Date.parse],
  ["1500000000", /^\d{10}$/, (it) => it * 1000],
])("an expiry such as %s keeps its spelling", async (expires_at, spelling, read) => {
  const { api, text } = await withFile(
    JSON.stringify({ token: A1, refresh_token: R1, expires_at }),
  );
  await api("/me");
  const written = JSON.parse(text()).expires_at;
  expect(written).toMatch(spelling);
  expect(Math.abs(read(written) - Date.now() - 3_600_000)).toBeLessThan(60_000);
});

test("`format: YAML` edits in place, and unknown bookkeeping survives", async () => {
  const content = `# mine\ntoken:   ${A1}\n`;
  const { file, text } = await withFile(content, { name: "tokens", format: YAML });
  const storage = fileStorage(file, { format: YAML });
  await storage.update((record) => ({ ...record, version: 1, tokenkeep: { owner: "zoë" } }));
  expect(text().startsWith(content)).toBe(true);
  expect((await storage.read()).tokenkeep).toEqual({ owner: "zoë" });
});

test("a file with the mirrors of 0.1.0 opens whole, and its own fields still follow", async () => {
  const tokenkeep = { login: "L", issue: "I", mirrors: { access_token: ["auth", "token"] } };
  const record = { version: 1, access_token: A1, refresh_token: R1, expires_at: 1, tokenkeep };
  const { api, text } = await withFile(JSON.stringify({ auth: { token: A1 }, ...record }));
  await api("/me");
  expect(JSON.parse(text())).toMatchObject({
    auth: { token: A2 },
    refresh_token: R2,
    tokenkeep: { login: "L", mirrors: tokenkeep.mirrors },
  });
});

test.each([
  ["a bare token", "a1b2c3d4e5f6a7b8c9d0e1f2\n", undefined],
  [
    "another format",
    `{ "token": "${A1}", "id": ${ID} }`,
    { parse: JSON.parse, stringify: JSON.stringify },
  ],
])("%s is copied before it is replaced", async (_name, content, format) => {
  const { session, copies } = await withFile(content, { format });
  await session.login(ALICE);
  const kept = copies().map((it) => [fs.readFileSync(it, "utf8"), fs.statSync(it).mode & 0o777]);
  expect(kept).toEqual([[content, 0o600]]);
});

test.each([
  [`{"version":7,"pass":"${SECRET}"}`, "no token that is understood"],
  [`{\n"token":"${SECRET}",\n}`, "trailing comma on line 2"],
])("the error for %j names the file and the cause", async (content, cause) => {
  const { api, session, file } = await withFile(content);
  const { message } = await failure(api("/me"));
  expect(message).toContain(file);
  expect(message).toContain(cause);
  await session.login(ALICE);
  expect((await api("/me")).user).toBe("alice");
});

function onRename(act) {
  const rename = fs.renameSync;
  const spy = vi.spyOn(fs, "renameSync").mockImplementation((from, to) => {
    act(from, to);
    rename(from, to);
  });
  onTestFinished(() => spy.mockRestore());
}

test("a file that is a mount is told to mount its folder", async () => {
  const { file } = await withFile("{}");
  onRename((_from, to) => {
    if (to === fs.realpathSync(file)) throw Object.assign(new Error("EBUSY"), { code: "EBUSY" });
  });
  const { message } = await failure(fileStorage(file).update(() => ({ version: 1 })));
  expect(message).toContain("mount its folder");
});

describe.runIf(process.geteuid?.() === 0)("root", () => {
  test("leaves the file, its lock and its copy to their owner", async () => {
    const { session, file, copies } = await withFile("a1b2c3d4e5f6a7b8c9d0e1f2");
    fs.chownSync(file, 1234, 1234);
    const owners = new Set();
    onRename((from) => owners.add(fs.statSync(from).uid));
    await session.login(ALICE);
    for (const path of [file, ...copies()]) owners.add(fs.statSync(path).uid);
    expect([...owners]).toEqual([1234]);
  });

  test("gives new folders to the owner of the one above", async () => {
    const home = dirname(tempPath());
    fs.chownSync(home, 1234, 1234);
    await fileStorage(join(home, "a/b/tokens.json")).update(() => ({ version: 1 }));
    const owners = ["a", "a/b", "a/b/tokens.json"].map((it) => fs.statSync(join(home, it)).uid);
    expect(owners).toEqual([1234, 1234, 1234]);
  });
});

test("a file with two accounts is left alone, even with credentials", async () => {
  const content = JSON.stringify({ prod: { access_token: A1 }, staging: { access_token: A2 } });
  const { api, session, text } = await withFile(content, { credentials: ALICE });
  expect(await failure(api("/me"))).toMatchObject({
    code: "storage",
    message: expect.stringContaining("a file of its own"),
  });
  await failure(session.logout());
  expect(text()).toBe(content);
});

test("another service's refresh token is neither sent nor blanked", async () => {
  const { api, session, server, text, open } = await withFile(
    JSON.stringify({ access_token: A1, dropbox: { refresh_token: R1 } }),
  );
  server.expire();
  await failure(api("/me"));
  await session.logout();
  expect((await failure(open().api("/me"))).reason).toBe("no-tokens");
  expect(server.requests.filter((it) => it.text.includes(R1))).toEqual([]);
  expect(JSON.parse(text()).dropbox).toEqual({ refresh_token: R1 });
});

test("an old expiry does not count for a token that was issued after it, and else is named", async () => {
  const iat = Math.floor(Date.now() / 1000);
  const pasted = await withFile(
    JSON.stringify({ access_token: jwt({ iat, exp: iat + 600 }), expires_at: iat - 60 }),
  );
  expect((await pasted.session.getTokens()).expires_at).toBe(iat + 600);
  const opaque = await withFile(JSON.stringify({ access_token: A1, expires_at: iat - 60 }), {
    provider: {},
  });
  expect((await failure(opaque.api("/me"))).message).toContain("remove the old expiry");
});

test.each([
  [
    [
      { type: "access", token: A1 },
      { type: "refresh", token: R1 },
    ],
  ],
  [{ access_token: A1, private: { refresh_token: R1 } }],
  [
    {
      shop: { access_token: A1, refresh_token: R1 },
      dropbox: { refresh_token: R2 },
      google: { refresh_token: A2 },
    },
  ],
])("its own refresh token is found in %j", async (content) => {
  const { session } = await withFile(JSON.stringify(content));
  expect(await session.getTokens()).toMatchObject({ access_token: A1, refresh_token: R1 });
});

test.each([
  ["expires_in", 60, 3600],
  ["expires_in", "60", "3600"],
  ["expiresIn", "5m", "60m"],
  ["expiresIn", "2 hours", "1 hours"],
  ["expires_in_ms", 60_000, 3_600_000],
  ["expiresIn", "PT5M", "PT5M"],
])("a lifetime of %s: %j is renewed in its own spelling", async (name, before, after) => {
  const { session, text } = await withFile(
    JSON.stringify({ token: A1, refresh_token: R1, [name]: before }),
  );
  await session.refresh();
  expect(JSON.parse(text())).toMatchObject({ token: A2, [name]: after });
});
