/** An instance that is frozen for longer than this may outlast its lease. */
const HARMLESS_FREEZE = 2000;
/** A session gives a storage operation 10 s, and then counts it as failed. */
const STORAGE_PATIENCE = 9900;
/** Longer than the browser's IndexedDB takes to keep a reply. */
const CACHING_TIME = 1000;

/**
 * Records all that can be seen from outside the library, with the moment at which it happened.
 *
 * - An act changes who is logged in: it is a `login()`, a `setTokens()` or a `logout()`.
 * - An ask needs the tokens: it is a call, a `refresh()` or a `getTokens()`.
 * - A request goes to the login, refresh or logout route. Its `finishedAt` is when the sender's
 *   `fetch` is over.
 * - A message goes from a page to its worker. The request that the worker then sends counts as
 *   that page's.
 * - A request `isLost` if its instance may not have stored the outcome. If it also `hasCourier`,
 *   the courier must keep the new tokens all the same.
 * - `settledAt` is when an act or a reply has had its chance to be stored. Until then it is Infinity.
 * - An instance's `readAt` is the last moment as of which it knows the storage. Its `delayedFor` is
 *   how many milliseconds it has spent waiting for the storage or frozen.
 *
 * Each entry goes to `notify` before it is added, so a rule can tell the new entry from the past.
 */
export function createHistory(clock, notify) {
  const acts = [];
  const asks = [];
  const requests = [];
  const messages = [];
  const unsettled = (list, instance) =>
    list.filter((it) => it.instance === instance && it.settledAt === Infinity);

  /** The server may have acted, and nothing was stored. */
  function requestLost(request) {
    if (request.settledAt === Infinity) request.isLost = true;
  }

  /** A logout drops the cached replies, even if it cannot be stored and so leaves the old tokens. */
  function countFailure(instance) {
    instance.failures++;
    if (!unsettled(acts, instance).some(({ kind }) => kind === "logout")) return;
    for (const request of requests) request.hasCourier = false;
    for (const message of messages) message.isDropped = true;
  }

  /** Whether the page may no longer be waiting for the answer to its message. */
  const mayHaveMovedOn = ({ instance, isHindered, beganAt }) =>
    isHindered ||
    instance.isDead ||
    instance.frozenUntil > beganAt ||
    clock.now - beganAt > HARMLESS_FREEZE;

  return {
    acts,
    asks,
    requests,
    messages,
    /** The pairs whose access token has got a 401. */
    rejectedPairs: new Set(),

    instanceStarted(instance) {
      const storageUse = { operations: 0, failures: 0, readAt: -1, priorReadAt: -1, updatedAt: -1 };
      Object.assign(instance, storageUse, { loadedAt: Infinity, delayedFor: 0, events: [] });
    },
    instanceFroze(instance, ms) {
      instance.delayedFor += ms;
      for (const request of unsettled(requests, instance)) {
        request.frozenFor += ms;
        if (request.frozenFor > HARMLESS_FREEZE) requestLost(request);
      }
    },
    instanceDied(instance) {
      instance.diedAt = clock.moment();
      for (const request of unsettled(requests, instance)) requestLost(request);
      for (const request of requests.filter(({ sender }) => sender === instance)) {
        const cachedAt = Math.max(request.finishedAt, instance.frozenUntil) + CACHING_TIME;
        if (clock.now < cachedAt) request.hasCourier = false;
      }
      for (const act of unsettled(acts, instance)) act.settledAt = clock.moment();
    },
    eventFired(instance, type, payload) {
      // The event may be about the record that an update found, and not the one that it wrote.
      const event = { instance, type, payload, at: clock.moment(), readAt: instance.priorReadAt };
      notify("eventFired", event);
      instance.events.push(event);
    },

    storageAsked(instance, { isUpdate }) {
      instance.operations++;
      return { instance, isUpdate, askedAt: clock.moment() };
    },
    storageFailed({ instance, askedAt }) {
      instance.delayedFor += clock.now - Math.floor(askedAt);
      countFailure(instance);
    },
    storageActed(operation) {
      const { instance, isUpdate, askedAt } = operation;
      operation.at = clock.moment();
      if (isUpdate) instance.updatedAt = operation.at;
      if (clock.now - askedAt > STORAGE_PATIENCE) return;
      const replies = isUpdate ? unsettled(requests, instance) : [];
      for (const it of [...replies, ...unsettled(acts, instance)]) {
        if (it.endedAt < askedAt) it.settledAt = operation.at;
      }
    },
    storageAnswered({ instance, askedAt, at }) {
      instance.delayedFor += clock.now - Math.floor(askedAt);
      if (clock.now - askedAt > STORAGE_PATIENCE) {
        countFailure(instance);
        return;
      }
      instance.priorReadAt = instance.readAt;
      instance.readAt = at;
      instance.loadedAt = Math.min(instance.loadedAt, clock.moment());
    },

    actBegan(details) {
      const times = { beganAt: clock.moment(), endedAt: Infinity, settledAt: Infinity };
      const { failures, delayedFor, readAt } = details.instance;
      const act = {
        ...details,
        ...times,
        readAt,
        failuresBefore: failures,
        delayedForBefore: delayedFor,
      };
      acts.push(act);
      return act;
    },
    actEnded(act, { error }) {
      const { instance, beganAt, failuresBefore } = act;
      Object.assign(act, { endedAt: clock.moment(), error });
      // After a storage fault the change may live in memory, and be stored later or never.
      if (instance.failures === failuresBefore) {
        act.settledAt = Math.max(beganAt, instance.updatedAt);
        act.outcome = error ? "void" : "stored";
      }
      notify("actEnded", act);
    },

    askBegan(details) {
      const { readAt, operations } = details.instance;
      const times = { beganAt: clock.moment(), endedAt: Infinity, readAt };
      const ask = { ...details, ...times, id: asks.length, operations, sentWith: [] };
      asks.push(ask);
      return ask;
    },
    callSent(call, pair) {
      notify("callSent", call, pair);
      call.sentWith.push(pair);
    },
    askEnded(ask, { value, error }) {
      Object.assign(ask, { endedAt: clock.moment(), value, error });
      notify("askEnded", ask);
    },

    messageSent(instance, { isHindered }) {
      const message = { instance, isHindered, beganAt: clock.moment(), readAt: instance.readAt };
      messages.push(message);
      return message;
    },
    messageAnswered({ request }) {
      if (request) request.endedAt = clock.moment();
    },

    requestSent(details) {
      const { sender, message, hasCourier } = details;
      const instance = message?.instance ?? sender;
      // A page sends a refresh itself only after it has sent a message to the worker.
      const lastMessage =
        message ?? (hasCourier && messages.findLast((it) => it.instance === instance));
      const isLate = !!lastMessage && mayHaveMovedOn(lastMessage);
      const times = { beganAt: clock.moment(), endedAt: Infinity, settledAt: Infinity };
      const request = {
        ...details,
        ...times,
        instance,
        lastMessage,
        readAt: (lastMessage || instance).readAt,
        finishedAt: Infinity,
        hasCourier: hasCourier && !lastMessage?.isDropped,
        frozenFor: 0,
        isLate,
        isLost: isLate,
      };
      if (message) message.request = request;
      notify("requestSent", request);
      requests.push(request);
      return request;
    },
    requestAnswered(request, { verdict, retryAfter }) {
      Object.assign(request, { verdict, retryAfter, answeredAt: clock.now });
    },
    replyArrived(request, { isWanted }) {
      request.isWanted = isWanted;
      request.finishedAt = Math.min(request.finishedAt, clock.moment());
      if (!request.message) request.endedAt = clock.moment();
    },
    requestAborted(request, { isTimeout }) {
      request.finishedAt = Math.min(request.finishedAt, clock.moment());
      if (isTimeout || request.hasCourier) requestLost(request);
    },
    connectionDropped(request) {
      request.finishedAt = Math.min(request.finishedAt, clock.moment());
      request.hasCourier = false;
      requestLost(request);
    },
  };
}
