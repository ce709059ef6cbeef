// Takes each guard against a race out of the build in turn, and expects its test to fail.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";

const simulation = ["node", "test/simulation/run.js"];
const vitest = (file, name) => ["npx", "vitest", "run", "--project", "main", file, "-t", name];

const GUARDS = [
  {
    name: "the claim check",
    file: "session/renewal.js",
    change: ["if (!isUnchanged(state, seen)) return state;", ""],
    command: simulation,
    symptom: /One refresh/,
  },
  {
    name: "the wait for another realm's claim",
    file: "session/renewal.js",
    change: ["if (seen.claim && ", "if (false && "],
    command: simulation,
    symptom: /One refresh/,
  },
  {
    name: "the logout guard",
    file: "session/renewal.js",
    change: ["isWanted(state) ? grant(state) : state", "grant(state)"],
    command: simulation,
    symptom: /Logout wins: a late/,
  },
  {
    name: "the check on whose call it is",
    file: "record/identity.js",
    change: ["if (made === now ||", "if (true ||"],
    command: simulation,
    symptom: /replayed as another user/,
  },
  {
    name: "the shared back-off",
    file: "session/renewal.js",
    change: ["if (wait > 0)", "if (false)"],
    command: simulation,
    symptom: /No storm/,
  },
  {
    name: "the localStorage revision check",
    file: "storage/web.js",
    change: ["if (awaited) return void 0;", "awaited = 0;"],
    command: ["npx", "playwright", "test", "tabs", "-g", "webStorage contract: loses none"],
    symptom: /Expected.*600/,
  },
  {
    name: "breaking a lock by its holder's name",
    file: "node/lock.js",
    change: [
      "fs.unlinkSync(join(path, holder))",
      "fs.rmSync(path, { recursive: true, force: true })",
    ],
    command: vitest("node/lock", "never two hold it"),
    symptom: /1 failed/,
  },
  {
    name: "the compare in Redis's compare-and-swap",
    file: "node/redis/redis-storage.js",
    change: ["if current ~= ARGV[1] then return 0 end", ""],
    command: vitest("contract", "ioredis loses none"),
    symptom: /to be 600/,
  },
  {
    name: "the abort of an unwanted refresh",
    file: "session/renewal.js",
    change: ["|| unwanted.abort()", ""],
    command: [
      ...vitest("session/faults", "a logout frees"),
      "--testTimeout=5000",
      "--hookTimeout=5000",
    ],
    symptom: /timed out/,
  },
];

for (const { name, file, change, command, symptom } of GUARDS) {
  const path = `dist/${file}`;
  const original = readFileSync(path, "utf8");
  if (!original.includes(change[0])) throw new Error(`${name} is no longer in ${path}`);
  writeFileSync(path, original.replace(...change));
  try {
    const { status, stdout, stderr } = spawnSync(command[0], command.slice(1), {
      encoding: "utf8",
    });
    const isCaught = status !== 0 && symptom.test(stdout + stderr);
    console.log(`${isCaught ? "caught" : "NOT CAUGHT"}: without ${name}`);
    if (!isCaught) {
      console.log(stdout + stderr);
      process.exitCode = 1;
    }
  } finally {
    writeFileSync(path, original);
  }
}
