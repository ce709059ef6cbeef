// biome-ignore-all lint/suspicious/noTemplateCurlyInString: `.env` files have such references
import { execFileSync, spawn } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "dotenv";
import fc from "fast-check";
import { fromEnv } from "tokenkeep/node";
import { expect, test } from "vitest";
import { failure, tempPath } from "../support/helpers.js";

const SETTINGS = { API_BASE_URL: "http://127.0.0.1:1", API_LOGIN_URL: "/in", API_USERNAME: "ada" };

/** The password that a login sends with the `.env` in this folder. */
async function passwordIn(cwd, env) {
  let sent;
  async function fetch(_url, { body }) {
    sent = JSON.parse(body).password;
    return Response.json({ access_token: "token" });
  }
  const { session } = fromEnv({ cwd, env: { ...SETTINGS, XDG_STATE_HOME: cwd, ...env }, fetch });
  await session.login().finally(session.close);
  return sent;
}

function folderWith(text) {
  const path = tempPath(".env");
  fs.writeFileSync(path, text);
  return dirname(path);
}

test.each([
  ['API_PASSWORD="p"w"', 'p"w'],
  ["a line with no sign\nAPI_PASSWORD=pw", "pw"],
  ["API_PASSWORD: pw", "pw"],
  ["export API_PASSWORD = pw # why", "pw"],
  ['API_PASSWORD="pa#ss"', "pa#ss"],
  ["API_PASSWORD='pa$$word ${OUTER}'", "pa$$word ${OUTER}"],
  ["API_PASSWORD=pa$1$", "pa$1$"],
  ["API_PASSWORD=${OUTER}", "from #outside$HOME"],
  ["API_PASSWORD=$OUTER", "from #outside$HOME"],
  ["API_PASSWORD=\"${INNER}-${UNSET:-2}\"\nINNER='a#b'", "a#b-2"],
  ["OTHER=pa#ss$x\rAPI_PASSWORD=pw\r", "pw"],
])("%j gives the password %j", async (text, password) => {
  expect(await passwordIn(folderWith(text), { OUTER: "from #outside$HOME" })).toBe(password);
});

test.each([
  "API_PASSWORD=hunter#2",
  "API_PASSWORD=hunter$two",
  'API_PASSWORD="hunter$$2"',
  'API_PASSWORD="hunter\\t2"',
  "API_PASSWORD='hunter\\'2'",
  "API_PASSWORD=`hunter2`",
  "API_PASSWORD=${hunter2}",
  "API_PASSWORD=${API_PASSWORD}",
  "API_PASSWORD=${INNER}\nINNER=hunter#2",
])("%j is refused by name", async (text) => {
  const { code, message } = await failure(passwordIn(folderWith(text)));
  expect([code, message]).toEqual(["config", expect.stringContaining("API_PASSWORD")]);
  expect(message).not.toContain("hunter");
});

test("a .env that is a folder counts as none", async () => {
  const path = tempPath(".env");
  fs.mkdirSync(path);
  expect(await passwordIn(dirname(path), { API_PASSWORD: "pw" })).toBe("pw");
});

test("a .env that is a pipe is read, and one with no writer is named", async () => {
  const path = tempPath(".env");
  execFileSync("mkfifo", [path]);
  expect((await failure(passwordIn(dirname(path)))).message).toMatch(/\.env .*nothing writes to/);
  // A writer that has the pipe open, as after a prompt.
  const pipe = fs.openSync(path, "r+");
  spawn("sh", ["-c", "sleep 0.2; echo API_PASSWORD=pw"], { stdio: ["ignore", pipe, "ignore"] });
  fs.closeSync(pipe);
  expect(await passwordIn(dirname(path))).toBe("pw");
});

test("it reads what dotenv reads, or refuses by name", async () => {
  const characters = [..."abn1 é\"'`#=:\\$", "\t", "\n"];
  const value = fc
    .tuple(
      fc.constantFrom("", "", '"', "'"),
      fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength: 6 }),
    )
    .map(([quote, text]) => quote + text + quote);
  const line = fc
    .tuple(
      fc.constantFrom("", "  ", "export ", "# "),
      fc.constantFrom("API_PASSWORD", "API_PASSWORD", "OTHER"),
      fc.constantFrom("=", "=", " = ", ": ", " "),
      value,
    )
    .map((parts) => parts.join(""));
  const file = fc
    .tuple(fc.array(line, { minLength: 1, maxLength: 4 }), fc.constantFrom("\n", "\r\n", "\r"))
    .map(([lines, end]) => lines.join(end));

  const cwd = folderWith("");
  const outcomes = { read: 0, refused: 0 };
  const property = fc.asyncProperty(file, async (text) => {
    fs.writeFileSync(join(cwd, ".env"), text);
    const expected = parse(text).API_PASSWORD;
    const result = await passwordIn(cwd).catch((error) => error);
    if (typeof result === "string") {
      outcomes.read++;
      expect(result).toBe(expected);
      return;
    }
    expect([result.code, result.message]).toEqual([
      "config",
      expect.stringContaining("API_PASSWORD"),
    ]);
    if (expected) outcomes.refused++;
  });
  await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: 1000 });
  expect(outcomes.read).toBeGreaterThan(2 * outcomes.refused);
  expect(outcomes.refused).toBeGreaterThan(0);
});
