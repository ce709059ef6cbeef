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
    name: "the lease check",
    file: "session/refresh/lease.js",
    change: ["isUnchanged(state, seen) ?", "true ?"],
    symptom: /One refresh: (two instances|a spent)/,
  },
  {
    name: "the wait for another instance's lease",
    file: "session/refresh/renewal.js",
    change: ["const isLeased = lease &&", "const isLeased = false &&"],
    symptom: /One refresh: (two instances|a spent)/,
  },
  {
    name: "the takeover of a silent holder's lease",
    file: "session/refresh/lease-age.js",
    change: ["overdueOf(lease) >= ", "false && "],
    symptom: /No hang/,
  },
  {
    name: "the check that a late refresh is still wanted",
    file: "session/refresh/lease.js",
    change: ["finish(change, isWanted)", "finish(change, () => true)"],
    symptom: /Logout wins: a token was used after/,
  },
  {
    name: "the change that logout() stores",
    file: "session/login/logout.js",
    change: ["loggedOut(state, latestLogout(state, at), id)", "state"],
    symptom: /Logout wins: a token was used after a logout/,
  },
  {
    name: "the same-user check",
    file: "record/same-user.js",
    change: [
      'if (comparison === "different") return "stop";',
      'if (comparison === "different") return "send";',
    ],
    symptom: /Logout wins: a call went out as another user/,
  },
  {
    name: "the denial of a user who is not proven the same",
    file: "record/same-user.js",
    change: ['"send" : "unknown-user"', '"send" : "send"'],
    symptom: /Logout wins: a call went out as another user/,
  },
  {
    name: "the end of a call at a logout",
    file: "record/same-user.js",
    change: ['< madeAt)) return "stop";', '< madeAt)) return "send";'],
    symptom: /Logout wins: a call went on across a logout/,
  },
  {
    name: "the login-required event",
    file: "session/events/events.js",
    change: ["if (hasRequiredLogin) return;", "return;"],
    symptom: /Told once: an instance was not told/,
  },
  {
    name: "the memory of having fired login-required",
    file: "session/events/events.js",
    change: ["if (hasRequiredLogin) return;", ""],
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
    change: ["first * 2 ** (failures - free - 1)", "0"],
    symptom: /No storm: a request came during the back-off/,
  },
  {
    name: "a back-off that grows",
    file: "record/backoff.js",
    change: ["first * 2 ** (failures - free - 1)", "first"],
    symptom: /No storm: the back-off did not grow/,
  },
  {
    name: "the use of a valid token from memory",
    file: "session/access/token-source.js",
    change: ["function ifReady(call) {", "function ifReady(call) { store.sync().catch(ignore);"],
    symptom: /Free when valid: a call used the storage/,
  },
  {
    name: "the quarantine after an unconfirmed rejection",
    file: "record/transitions.js",
    change: ['verdict !== "revoked"', "false"],
    symptom: /No needless logout: a good login was lost/,
  },
  {
    name: "dropping a quarantined token at a logout",
    file: "record/transitions.js",
    change: ["logouts: logouts + 1,", "logouts: logouts + 1, quarantine: state.quarantine,"],
    symptom: /No leak: a store holds a token after a logout/,
  },
  {
    name: "the back-off of probes",
    file: "record/next-step.js",
    change: ["!it.isQuarantineBackingOff", "true"],
    symptom: /No storm: a quarantined token had no back-off/,
  },
  {
    name: "the bound on logout()'s wait",
    file: "session/login/logout.js",
    change: ["began + /* ANSWER_WAIT */", "began + 60_000 +"],
    symptom: /No hang: logout\(\) waited/,
  },
  {
    name: "the time of the later of two logouts",
    file: "session/login/logout.js",
    change: ["latestLogout(state, at), id", "at, id"],
    symptom: /Logout wins: a call went on across a logout/,
  },
  {
    name: "the logout's request",
    file: "session/login/logout.js",
    change: ["tokensToSend(before).tokens || provider.cookie", "false"],
    symptom: /Logout wins: logout\(\) sent nothing/,
  },
  {
    name: "the logout's retries",
    file: "session/login/logout-request.js",
    change: ["if (!isRetried) break;", "break;"],
    symptom: /No hang: a logout's request to the server/,
  },
  {
    name: "the logout's renewal",
    file: "session/login/logout-request.js",
    change: ["if (state !== last ||", "if (true ||"],
    symptom: /Logout wins: the login lives on at the server/,
  },
  {
    name: "the order of login-required and held events",
    file: "session/events/events.js",
    change: ["while (heldBack.length) announce(heldBack.shift());", ""],
    symptom: /Told once: told twice/,
  },
  {
    name: "the courier's cached reply",
    file: withWorker("courier/cache.js"),
    change: ["if (cached && cached.at >= message.freshFrom) return cached;", ""],
    symptom: /One refresh: a spent/,
  },
  {
    name: "the courier's lock",
    file: withWorker("courier/send-once.js"),
    change: ["navigator.locks.request(message.lock, underLock)", "underLock()"],
    symptom: /One refresh: (two instances|a spent)/,
  },
  {
    name: "the courier's marker against a late message",
    file: withWorker("courier/cache.js"),
    change: ["isReleased(entry, message) || ", ""],
    symptom: /One refresh: a spent|Logout wins: a late message/,
  },
  {
    name: "the courier's check against a message sent twice",
    file: withWorker("courier/cache.js"),
    change: ["sent.includes(message.id)", "false"],
    symptom: /Courier: one message was sent twice/,
  },
  {
    name: "the courier's release on logout",
    file: "courier/courier.js",
    change: ["!next.tokens || !remote", "next.tokens && !remote"],
    symptom: /No leak: a store holds a token after a logout/,
  },
  {
    name: "the courier's extra wait after a freeze",
    file: "wait.js",
    change: ["performance.now() > due + 500", "false"],
    symptom: /Courier: a page blamed a worker/,
  },
  {
    name: "the courier's second try after an unusable cached reply",
    file: "session/requests/exchange.js",
    change: ["outcome.wasCached", "false"],
    symptom: /No needless logout: a good login was lost/,
  },
];

/** These are caught by the schedules that mix features. */
const MIXED = [
  {
    name: "the block on a cookie whose logout is pending",
    file: "session/cookies/browser-cookie.js",
    change: ["if (!failure || ", "if (true || "],
    symptom: /a login returned after a logout/,
  },
  {
    name: "the check of a pending logout in a refresh's turn",
    file: "session/cookies/browser-cookie.js",
    change: ["({owed, user} = state);", ""],
    symptom: /a login returned after a logout/,
  },
  {
    name: "the stored limit on renewals for a route",
    file: "client/renewal-throttle.js",
    change: ["withFailure(state, route, now) : state", "state : state"],
    symptom: /always answers 401/,
  },
  {
    name: "the stored back-off of rejected credentials",
    file: "session/login/automatic-login.js",
    change: ["if (!backoff) return true;", "return true;"],
    symptom: /a wrong password/,
  },
  {
    name: "the retries of close()",
    file: "session/store/ordered-store.js",
    change: ["performance.now() >= until", "true"],
    symptom: /close.. dropped/,
  },
];

export const GUARDS = [
  ...SIMULATED.map((guard) => ({ ...guard, command: simulation, kind: "protocol" })),
  ...MIXED.map((guard) => ({ ...guard, command: simulation, kind: "features" })),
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
    file: "session/refresh/lease.js",
    change: ["if (!isWanted(next)) unwanted.abort();", ""],
    command: [
      ...vitest("session/faults", "a logout frees"),
      "--testTimeout=5000",
      "--hookTimeout=5000",
    ],
    symptom: /timed out/,
  },
  {
    name: "the wait for a closed page's request",
    file: "session/cookies/queue.js",
    change: ["if (!mayBeInFlight(before, now)) return before;", "return before;"],
    command: pages("cookie-tabs", "a successor waits"),
    symptom: /login-required/,
  },
  {
    name: "taking turns with the cookie",
    file: "session/cookies/queue.js",
    change: [
      "return (send, signal) => withLock(",
      "return (send, signal) => signal ? send({}) : withLock(",
    ],
    command: pages("cookie-tabs", "take turns with the cookie, with Web Locks"),
    symptom: /login-required/,
  },
  {
    name: "the new request that refresh() makes with a cookie",
    file: "session/access/token-source.js",
    change: ["call.isRefresh && context.hasBrowserCookie", "false"],
    command: pages("cookie-changes", "in a page that was open finds a login"),
    symptom: /alice/,
  },
  {
    name: "the pause of events until a logout has left",
    file: "session/login/logout.js",
    change: [
      "events.pauseUntil(clearAndSend(context, answer.open))",
      "clearAndSend(context, answer.open)",
    ],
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
    name: "the noting of a lease's age",
    file: "session/refresh/lease-age.js",
    change: ["await store.update(note)", "{}"],
    command: [...vitest("scripts/stopping", "another host on a file"), "--testTimeout=8000"],
    symptom: /timed out/,
  },
  {
    name: "the queue of keyValueStorage",
    file: "storage/key-value.js",
    change: ["Promise.resolve(queues.get(key))", "Promise.resolve()"],
    command: vitest("storage/key-value", "share each renewal"),
    symptom: /refresh-refused|reuses/,
  },
  {
    name: "the user that an axios retry belongs to",
    file: "axios/attach-session.js",
    change: [
      "Object.assign(wrapper, { [key]: call })",
      "Object.assign(wrapper, { [key]: (queueMicrotask(() => delete wrapper[key]), call) })",
    ],
    command: vitest("axios/calls", "never another user's"),
    symptom: /Expected a failure|circular/i,
  },
];
