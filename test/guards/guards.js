// Each guard names a text in the build, what replaces it, the test to run and how that must fail.

const simulation = ["node", "test/simulation/run.js"];
const vitest = (file, name) => ["npx", "vitest", "run", "--project", "main", file, "-t", name];

const SIMULATED = [
  {
    name: "the claim check",
    file: "session/claim.js",
    change: ["isUnchanged(state, seen) ?", "true ?"],
    symptom: /One refresh: (two realms|a spent)/,
  },
  {
    name: "the wait for another realm's claim",
    file: "session/renewal.js",
    change: ["if (seen.claim && ", "if (false && "],
    symptom: /One refresh: (two realms|a spent)/,
  },
  {
    name: "the takeover of a silent holder's claim",
    file: "session/claim.js",
    change: ["overdueOf(claim) >= GRACE", "false"],
    symptom: /No hang/,
  },
  {
    name: "the check that a late refresh is still wanted",
    file: "session/claim.js",
    change: ["finish(change, isWanted)", "finish(change, () => true)"],
    symptom: /Logout wins: a token was used after/,
  },
  {
    name: "the change that logout() stores",
    file: "session/logout.js",
    change: ["loggedOut(state, at, id)", "state"],
    symptom: /Logout wins: a token was used after a logout/,
  },
  {
    name: "the check on whose call it is",
    file: "record/continuity.js",
    change: ['"other-user": false', '"other-user": true'],
    symptom: /Logout wins: a call went out as another user/,
  },
  {
    name: "the denial of a user who is not proven the same",
    file: "record/continuity.js",
    change: ["unproven: false", "unproven: true"],
    symptom: /Logout wins: a call went out as another user/,
  },
  {
    name: "the end of a call at a logout",
    file: "record/continuity.js",
    change: ['"logged-out": false', '"logged-out": true'],
    symptom: /Logout wins: a call went on across a logout/,
  },
  {
    name: "the login-required event",
    file: "session/events.js",
    change: ["if (wasTold) return;", "return;"],
    symptom: /Told once: a realm was not told/,
  },
  {
    name: "the memory of having told",
    file: "session/events.js",
    change: ["if (wasTold) return;", ""],
    symptom: /Told once: told twice/,
  },
  {
    name: "the shared back-off",
    file: "record/next-step.js",
    change: ["if (it.isBackingOff) return", "if (false) return"],
    symptom: /No storm: a request came during the back-off/,
  },
  {
    name: "a back-off that lasts",
    file: "record/backoff.js",
    change: ["FIRST_WAIT * 2 ** failures", "0"],
    symptom: /No storm: a request came during the back-off/,
  },
  {
    name: "a back-off that grows",
    file: "record/backoff.js",
    change: ["FIRST_WAIT * 2 ** failures", "FIRST_WAIT"],
    symptom: /No storm: the back-off did not grow/,
  },
  {
    name: "the use of a valid token from memory",
    file: "session/supply.js",
    change: ["ready: () => ready(need),", "ready: () => void store.sync().catch(ignore),"],
    symptom: /Free when valid: a call used the storage/,
  },
  {
    name: "setting a token aside on a doubtful reply",
    file: "record/transitions.js",
    change: ['verdict === "doubtful"', "false"],
    symptom: /No needless logout: a good login was lost/,
  },
  {
    name: "dropping a set-aside token at a logout",
    file: "record/transitions.js",
    change: ["logouts: logouts + 1,", "logouts: logouts + 1, aside: state.aside,"],
    symptom: /Logout wins: a token was used after a logout/,
  },
  {
    name: "keeping ordinary calls from a set-aside token",
    file: "record/next-step.js",
    change: ['it.urgency === "start" || it.urgency === "forced"', "true"],
    symptom: /No storm: a set-aside token was tried with no start/,
  },
];

export const GUARDS = [
  ...SIMULATED.map((guard) => ({ ...guard, command: simulation })),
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
    file: "session/claim.js",
    change: ["if (!isWanted(next)) unwanted.abort();", ""],
    command: [
      ...vitest("session/faults", "a logout frees"),
      "--testTimeout=5000",
      "--hookTimeout=5000",
    ],
    symptom: /timed out/,
  },
];
