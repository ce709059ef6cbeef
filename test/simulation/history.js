/** A realm that stands still for longer than this may outlast its claim. */
const HARMLESS_FREEZE = 2000;
/** A session gives a storage operation 10 s, and then counts it as failed. */
const STORAGE_PATIENCE = 9900;
/** Longer than the browser's IndexedDB takes to keep a reply. */
const PARKING_TIME = 1000;

/**
 * All that can be seen from outside the library, with the moment of each thing.
 *
 * - An act is a `login()`, `setTokens()` or `logout()`. An ask is a call, `refresh()` or `getTokens()`.
 * - A request goes to the login, refresh or logout route.
 * - An errand is a page's message to its worker. A request that the worker makes of it is that page's.
 * - A request `isLost` if its realm may not have stored the outcome. While it `isCarried`, a courier
 *   answers for the new tokens all the same. It has `landedAt` when its sender's `fetch` is over.
 * - `settledAt` is when an act or a reply has had its chance to be stored. Until then it is Infinity.
 * - A realm's `readAt` is the last moment as of which it knows the storage. It has been `heldUp`
 *   for so many milliseconds by the storage and by freezes.
 *
 * Each entry goes to `notify` before it is added, so a rule sees the past and the new entry apart.
 */
export function createHistory(clock, notify) {
  const acts = [];
  const asks = [];
  const requests = [];
  const errands = [];
  const unsettled = (list, realm) =>
    list.filter((it) => it.realm === realm && it.settledAt === Infinity);

  /** The server may have acted, and nothing was stored. */
  function requestLost(request) {
    if (request.settledAt === Infinity) request.isLost = true;
  }

  /** A logout drops the parked replies, even if it cannot be stored and so leaves the old tokens. */
  function countFailure(realm) {
    realm.failures++;
    if (!unsettled(acts, realm).some(({ kind }) => kind === "logout")) return;
    for (const request of requests) request.isCarried = false;
    for (const errand of errands) errand.isDropped = true;
  }

  /** Whether the page may no longer be waiting for the answer to its errand. */
  const mayHaveMovedOn = ({ realm, isHindered, beganAt }) =>
    isHindered ||
    realm.isDead ||
    realm.frozenUntil > beganAt ||
    clock.now - beganAt > HARMLESS_FREEZE;

  return {
    acts,
    asks,
    requests,
    errands,
    /** The grants whose access token has got a 401. */
    turnedDown: new Set(),

    realmStarted(realm) {
      const storageUse = { operations: 0, failures: 0, readAt: -1, priorReadAt: -1, updatedAt: -1 };
      Object.assign(realm, storageUse, { loadedAt: Infinity, heldUp: 0, events: [] });
    },
    realmFroze(realm, ms) {
      realm.heldUp += ms;
      for (const request of unsettled(requests, realm)) {
        request.frozenFor += ms;
        if (request.frozenFor > HARMLESS_FREEZE) requestLost(request);
      }
    },
    realmDied(realm) {
      realm.diedAt = clock.moment();
      for (const request of unsettled(requests, realm)) requestLost(request);
      for (const request of requests.filter(({ sender }) => sender === realm)) {
        const parkedAt = Math.max(request.landedAt, realm.frozenUntil) + PARKING_TIME;
        if (clock.now < parkedAt) request.isCarried = false;
      }
      for (const act of unsettled(acts, realm)) act.settledAt = clock.moment();
    },
    eventFired(realm, type, payload) {
      // An update may tell of what it found, as well as of what it wrote.
      const event = { realm, type, payload, at: clock.moment(), readAt: realm.priorReadAt };
      notify("eventFired", event);
      realm.events.push(event);
    },

    storageAsked(realm, { isUpdate }) {
      realm.operations++;
      return { realm, isUpdate, askedAt: clock.moment() };
    },
    storageFailed({ realm, askedAt }) {
      realm.heldUp += clock.now - Math.floor(askedAt);
      countFailure(realm);
    },
    storageActed(operation) {
      const { realm, isUpdate, askedAt } = operation;
      operation.at = clock.moment();
      if (isUpdate) realm.updatedAt = operation.at;
      if (clock.now - askedAt > STORAGE_PATIENCE) return;
      const replies = isUpdate ? unsettled(requests, realm) : [];
      for (const it of [...replies, ...unsettled(acts, realm)]) {
        if (it.endedAt < askedAt) it.settledAt = operation.at;
      }
    },
    storageAnswered({ realm, askedAt, at }) {
      realm.heldUp += clock.now - Math.floor(askedAt);
      if (clock.now - askedAt > STORAGE_PATIENCE) {
        countFailure(realm);
        return;
      }
      realm.priorReadAt = realm.readAt;
      realm.readAt = at;
      realm.loadedAt = Math.min(realm.loadedAt, clock.moment());
    },

    actBegan(details) {
      const times = { beganAt: clock.moment(), endedAt: Infinity, settledAt: Infinity };
      const { failures, heldUp, readAt } = details.realm;
      const act = { ...details, ...times, readAt, failuresBefore: failures, heldUpBefore: heldUp };
      acts.push(act);
      return act;
    },
    actEnded(act, { error }) {
      const { realm, beganAt, failuresBefore } = act;
      Object.assign(act, { endedAt: clock.moment(), error });
      // After a storage fault the change may live in memory, and be stored later or never.
      if (realm.failures === failuresBefore) {
        act.settledAt = Math.max(beganAt, realm.updatedAt);
        act.outcome = error ? "void" : "stored";
      }
      notify("actEnded", act);
    },

    askBegan(details) {
      const { readAt, operations } = details.realm;
      const times = { beganAt: clock.moment(), endedAt: Infinity, readAt };
      const ask = { ...details, ...times, id: asks.length, operations, sentWith: [] };
      asks.push(ask);
      return ask;
    },
    callSent(call, grant) {
      notify("callSent", call, grant);
      call.sentWith.push(grant);
    },
    askEnded(ask, { value, error }) {
      Object.assign(ask, { endedAt: clock.moment(), value, error });
      notify("askEnded", ask);
    },

    errandBegan(realm, { isHindered }) {
      const errand = { realm, isHindered, beganAt: clock.moment(), readAt: realm.readAt };
      errands.push(errand);
      return errand;
    },
    errandAnswered({ request }) {
      if (request) request.endedAt = clock.moment();
    },

    requestSent(details) {
      const { sender, errand, isCarried } = details;
      const realm = errand?.realm ?? sender;
      // A page that sends a parcel itself does so after it has tried the worker.
      const handedIn = errand ?? (isCarried && errands.findLast((it) => it.realm === realm));
      const isBelated = !!handedIn && mayHaveMovedOn(handedIn);
      const times = { beganAt: clock.moment(), endedAt: Infinity, settledAt: Infinity };
      const request = {
        ...details,
        ...times,
        realm,
        handedIn,
        readAt: (handedIn || realm).readAt,
        landedAt: Infinity,
        isCarried: isCarried && !handedIn?.isDropped,
        frozenFor: 0,
        isBelated,
        isLost: isBelated,
      };
      if (errand) errand.request = request;
      notify("requestSent", request);
      requests.push(request);
      return request;
    },
    requestAnswered(request, { verdict, retryAfter }) {
      Object.assign(request, { verdict, retryAfter, answeredAt: clock.now });
    },
    replyHeard(request, { isWanted }) {
      request.isWanted = isWanted;
      request.landedAt = Math.min(request.landedAt, clock.moment());
      if (!request.errand) request.endedAt = clock.moment();
    },
    requestAborted(request, { isTimeout }) {
      request.landedAt = Math.min(request.landedAt, clock.moment());
      if (isTimeout || request.isCarried) requestLost(request);
    },
    connectionDropped(request) {
      request.landedAt = Math.min(request.landedAt, clock.moment());
      request.isCarried = false;
      requestLost(request);
    },
  };
}
