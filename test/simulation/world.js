import { createClient, createSession } from "tokenkeep";
import { ALICE, BOB, createAuthority, SECRET } from "../support/authority.js";
import { createReferee } from "./referee.js";
import { createScheduler } from "./scheduler.js";

const TIMEOUT = 10_000;

/** Runs the real session and client through one schedule. Throws if a promise is broken. */
export async function simulate({ realmCount, life, credentials, presence, steps }, dice) {
  const clock = createScheduler(() => {
    if (referee.broken) throw new Error(referee.broken);
  });
  const referee = createReferee(clock);
  const authority = createAuthority({ life });
  const owners = new Map();
  const until = { outage: 0, storageDown: 0, hintsLost: 0, repliesLost: 0 };
  const isOn = (fault) => clock.now < until[fault];
  const pending = new Set();
  const everyRealm = [];
  let record;

  /** Mostly short, so that orders vary, and now and then long enough for others to overtake. */
  function latency() {
    const roll = dice.next().value;
    return roll % 16 === 15 ? roll % 400 : roll % 20;
  }

  /** The world acts after one delay, and the realm hears of it after another. */
  const roundTrip = (realm, act) =>
    new Promise((resolve, reject) =>
      clock.after(latency(), undefined, () => {
        try {
          const result = act();
          clock.after(latency(), realm, () => resolve(result));
        } catch (error) {
          clock.after(latency(), realm, () => reject(error));
        }
      }),
    );

  function storageFor(realm) {
    const update = (change) =>
      new Promise((resolve, reject) =>
        clock.after(latency(), realm, () => {
          if (isOn("storageDown")) return reject(new Error("The storage is down"));
          const next = change(record) ?? record;
          if (next !== record) {
            referee.wrote(realm, next);
            record = next;
            for (const other of isOn("hintsLost") ? [] : realms) {
              clock.after(latency(), other, () => other.onHint?.());
            }
          }
          clock.after(latency(), realm, () => resolve((realm.seen = next)));
        }),
      );
    return {
      update,
      read: () => update(() => undefined),
      watch: (onHint) => (realm.onHint = onHint) && (() => {}),
      presence:
        (presence && {
          announce: async () => `${everyRealm.indexOf(realm)}`,
          isGone: async (name) => everyRealm[name].dead,
        }) ||
        undefined,
    };
  }

  function tokenRequest(request, answer) {
    referee.sent(request);
    return roundTrip(request.realm, () => {
      const reply = isOn("outage") ? { status: 503 } : answer();
      referee.answered(request, reply);
      if (reply.status === 200) {
        owners.set(reply.body.access_token, authority.userOf(reply.body.access_token));
      }
      request.lost = isOn("repliesLost");
      if (request.lost) throw new Error(`Reset while sending ${request.token}`);
      if (reply.status === 200) return reply.body;
      return { error: reply.body?.error ?? "temporarily_unavailable" };
    });
  }

  function track(realm, promise) {
    const entry = { realm };
    pending.add(entry);
    return promise.catch(referee.observed).finally(() => pending.delete(entry));
  }

  function startRealm() {
    const realm = { frozenUntil: 0, frozenFor: 0, dead: false };
    everyRealm.push(realm);
    clock.after(0, realm, () => {
      const provider = {
        needsRefreshToken: true,
        login: (given) =>
          tokenRequest({ realm, kind: given.own ? "unattended" : "login" }, () =>
            authority.login(given),
          ),
        refresh: ({ refresh_token: token }) =>
          tokenRequest({ realm, kind: "refresh", token }, () => authority.refresh(token)),
      };
      const own = credentials ? { ...ALICE, own: true } : undefined;
      const storage = storageFor(realm);
      realm.session = createSession({ provider, storage, credentials: own, timeout: TIMEOUT });
      realm.session.on("login-required", () => referee.told(realm));
      realm.session.on("login", () => referee.sawLogin(realm));
      realm.session.on("error", ({ error }) => referee.observed(error));
      realm.api = createClient({
        session: realm.session,
        baseURL: "http://api.test",
        retry: false,
        fetch(_url, { headers, call }) {
          const token = headers.get("authorization").slice("Bearer ".length);
          referee.attempted(call, owners.get(token));
          return roundTrip(realm, () => ({ status: authority.userOf(token) ? 200 : 401, headers }));
        },
      });
    });
    return realm;
  }

  function call(realm, options) {
    return track(
      realm,
      realm.api.native("http://api.test/", { ...options, call: { attempts: 0 } }),
    );
  }

  const inRealm = {
    call: (realm) => call(realm),
    heldCall: (realm) => call(realm, { whenLoginRequired: "wait" }),
    abortedCall(realm) {
      const controller = new AbortController();
      call(realm, { signal: controller.signal });
      clock.after(latency() * 3, realm, () => controller.abort("abort"));
    },
    refresh: (realm) => track(realm, realm.session.refresh()),
    loginAlice: (realm) => track(realm, realm.session.login(ALICE)),
    loginBob: (realm) => track(realm, realm.session.login(BOB)),
    logout: (realm) => track(realm, realm.session.logout()),
  };

  function perform({ action, target, duration }) {
    const index = target % realms.length;
    const realm = realms[index];
    if (action in inRealm) clock.after(0, realm, () => inRealm[action](realm));
    else if (action in until) until[action] = clock.now + duration;
    else if (action === "revoke") authority.revoke();
    else if (action === "freeze") {
      realm.frozenUntil = Math.max(realm.frozenUntil, clock.now + duration);
      realm.frozenFor += duration;
    } else if (action === "crash") {
      realm.dead = true;
      realms[index] = startRealm();
    } else {
      authority.expire();
      for (const each of realms) clock.after(latency(), each, () => call(each));
    }
  }

  const isSettled = () => [...pending].every(({ realm }) => realm.dead);
  async function settle(realm, act, what) {
    let result;
    let begun = false;
    clock.after(0, realm, () => (begun = act(realm).then((value) => (result = value))));
    await clock.runUntil(clock.now + 120_000, () => begun && isSettled());
    if (!isSettled()) throw new Error(`No hang: ${what} never settled`);
    return result;
  }

  const uninstall = clock.install();
  const realms = Array.from({ length: realmCount }, startRealm);
  try {
    await settle(realms[0], inRealm.loginAlice, "the first login");
    for (const step of steps) {
      await clock.runUntil(clock.now + step.pause);
      perform(step);
    }

    // The faults run out. Then a login frees the held calls, and every realm must work again.
    const calm = Math.max(
      clock.now,
      ...Object.values(until),
      ...realms.map((it) => it.frozenUntil),
    );
    await clock.runUntil(calm + 2 * TIMEOUT);
    authority.life = undefined;
    await settle(realms[0], inRealm.loginAlice, "a call");
    // Long enough for the slowest hint, and the read that follows it.
    await clock.runUntil(clock.now + 5000);
    for (const realm of realms) {
      const response = await settle(realm, inRealm.call, "the last call");
      if (response?.status !== 200) throw new Error("A realm did not recover");
    }
    if (JSON.stringify(record.tokenkeep).includes(SECRET))
      throw new Error("No leak: in the record");
  } finally {
    uninstall();
  }
}
