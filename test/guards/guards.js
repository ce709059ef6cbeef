// Each guard names a text in the build, what replaces it, the test to run and how that must fail.
// Code that both a page and its worker run is in two files.

const simulation = ["node", "test/simulation/run.js"];
const vitest = (file, name) => [
  "npx",
  "vitest",
  "run",
  "--project=main",
  "--project=scripts",
  file,
  "-t",
  name,
];
const pages = (file, name) => ["npx", "playwright", "test", "--project=pages", file, "-g", name];
const withWorker = (file) => [file, "courier-worker.js"];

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
    file: "session/claim-age.js",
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
    change: ["loggedOut(state, latestLogout(state, at), id)", "state"],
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
    symptom: /No leak: a store holds a token after a logout/,
  },
  {
    name: "keeping ordinary calls from a set-aside token",
    file: "record/next-step.js",
    change: ['it.urgency === "start" || it.urgency === "forced"', "true"],
    symptom: /No storm: a set-aside token was tried with no start/,
  },
  {
    name: "the bound on logout()'s wait",
    file: "session/logout.js",
    change: ["began + LONGEST_WAIT", "began + 60_000"],
    symptom: /No hang: logout\(\) waited/,
  },
  {
    name: "the time of the later of two logouts",
    file: "session/logout.js",
    change: ["latestLogout(state, at)", "at"],
    symptom: /Logout wins: a call went on across a logout/,
  },
  {
    name: "the logout's request",
    file: "session/logout.js",
    change: ["proofIn(before).tokens || provider.cookie", "false"],
    symptom: /Logout wins: logout\(\) sent nothing/,
  },
  {
    name: "the logout's retries",
    file: "session/logout-notice.js",
    change: ["if (!isOwed) break;", "break;"],
    symptom: /No hang: a logout's request to the server/,
  },
  {
    name: "the logout's renewal",
    file: "session/logout-notice.js",
    change: ["|| state !== notice.last ||", "|| true ||"],
    symptom: /Logout wins: the login lives on at the server/,
  },
  {
    name: "the order of login-required and held events",
    file: "session/events.js",
    change: ["while (heldBack.length) announce(heldBack.shift());", ""],
    symptom: /Told once: told twice/,
  },
  {
    name: "the courier's parked reply",
    file: withWorker("courier/parking.js"),
    change: ["if (parked && parked.at >= parcel.freshFrom) return parked;", ""],
    symptom: /One refresh: a spent/,
  },
  {
    name: "the courier's lock",
    file: withWorker("courier/carry.js"),
    change: ["navigator.locks.request(parcel.lock, underLock)", "underLock()"],
    symptom: /One refresh: (two realms|a spent)/,
  },
  {
    name: "the courier's marker against a late parcel",
    file: withWorker("courier/parking.js"),
    change: ["isReleased(slot, parcel) || ", ""],
    symptom: /One refresh: a spent|Logout wins: a late parcel/,
  },
  {
    name: "the courier's check against a parcel sent twice",
    file: withWorker("courier/parking.js"),
    change: ["sent.includes(parcel.id)", "false"],
    symptom: /Courier: one parcel was sent twice/,
  },
  {
    name: "the courier's release on logout",
    file: "courier/courier.js",
    change: ["!next.tokens || !remote", "next.tokens && !remote"],
    symptom: /No leak: a store holds a token after a logout/,
  },
  {
    name: "the courier's patience after a freeze",
    file: "wait.js",
    change: ["performance.now() > due + 500", "false"],
    symptom: /Courier: a page blamed a worker/,
  },
  {
    name: "the courier's second try after an unusable parked reply",
    file: "providers/exchange.js",
    change: ["outcome.wasParked", "false"],
    symptom: /No needless logout: a good login was lost/,
  },
];

export const GUARDS = [
  ...SIMULATED.map((guard) => ({ ...guard, command: simulation })),
  {
    name: "the localStorage revision check",
    file: "storage/web.js",
    change: ["if (awaited) return void 0;", "awaited = 0;"],
    command: pages("pages/tabs", "webStorage contract: loses none"),
    symptom: /Expected.*600/,
  },
  {
    name: "breaking a lock by its holder's name",
    file: "node/lock.js",
    change: [
      "fs.unlinkSync(join(path, holder))",
      "fs.rmSync(path, { recursive: true, force: true })",
    ],
    command: vitest("scripts/lock", "never two hold it"),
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
  {
    name: "the wait for a cookie to land",
    file: "session/shared-cookie.js",
    change: ["if (!isLanding(note, now)) return;", "return;"],
    command: pages("cookie-tabs", "a successor waits"),
    symptom: /login-required/,
  },
  {
    name: "taking turns with the cookie",
    file: "session/attempts.js",
    change: ["inTurn: cookie?.takeTurn", "inTurn: undefined"],
    command: pages("cookie-tabs", "take turns with the cookie, with Web Locks"),
    symptom: /login-required/,
  },
  {
    name: "the pause of events until a logout has left",
    file: "session/logout.js",
    change: ["events.pauseUntil(clearAndSend(answered.open))", "clearAndSend(answered.open)"],
    command: vitest("session/logout", "has left before its event"),
    symptom: /expected \[ '.login', 'logged-out'/,
  },
  {
    name: "the second event-loop turn before the signal handlers go",
    file: "node/exit-hold.js",
    change: ["nextTurn().then(nextTurn)", "nextTurn()"],
    command: [...vitest("scripts/stopping", "in the moment of the write"), "--testTimeout=5000"],
    symptom: /timed out/,
  },
  {
    name: "the noting of a claim's age",
    file: "session/claim-age.js",
    change: ["await store.update(note)", "{}"],
    command: [...vitest("scripts/stopping", "another host on a file"), "--testTimeout=8000"],
    symptom: /timed out/,
  },
];
