/**
 * All that can be seen from outside the library. Each entry has the moment at which it began and,
 * once it is over, the moment at which it ended. Until then `endedAt` is Infinity.
 *
 * - An operation is something that the app does in an instance, such as a call or a `logout()`.
 * - A change is whatever decides who is logged in: a `login()`, a `logout()`, an automatic login, a
 *   login on a page that the server renders, or a browser restart. It `isComplete` if it succeeded.
 * - A request is anything that is sent to the server. It ends when its response arrives.
 */
export function createHistory(clock, notify) {
  const operations = [];
  const changes = [];
  const requests = [];
  const events = [];

  function add(list, details) {
    const entry = { ...details, beganAt: clock.moment(), endedAt: Infinity };
    list.push(entry);
    return entry;
  }

  function changeEnded(change, isComplete) {
    if (change.endedAt === Infinity) Object.assign(change, { endedAt: clock.moment(), isComplete });
  }

  return {
    operations,
    changes,
    requests,
    events,
    changeBegan: (details) => add(changes, details),
    changeEnded,

    operationBegan: (details) => add(operations, { ...details, id: operations.length }),
    operationEnded(operation, result) {
      Object.assign(operation, result, { endedAt: clock.moment() });
      notify("askEnded", operation);
    },
    eventFired(instance, type, payload) {
      const event = { instance, type, payload, at: clock.moment() };
      events.push(event);
      notify("eventFired", event);
    },

    instanceDied(instance) {
      instance.diedAt = clock.moment();
      for (const change of changes) if (change.instance === instance) changeEnded(change, false);
    },
    browserClosed() {
      for (const request of requests) request.isCutOff ||= request.endedAt === Infinity;
    },
    messageSent: (instance) => ({ instance }),
    messageAnswered() {},

    requestSent(details) {
      const request = add(requests, details);
      const { kind, id, fields, instance } = request;
      if (kind === "call") request.call = operations[id];
      if (kind !== "login") return request;
      request.change =
        changes.find(({ password }) => password === fields.password) ??
        add(changes, { kind: "automaticLogin", user: fields.username, instance });
      return request;
    },
    requestAnswered(request, reply) {
      Object.assign(request, { reply, answeredAt: clock.moment() });
      notify("requestAnswered", request);
      if (reply.isReuse) notify("tokenReused", request);
    },
    responseArrived(request, details) {
      Object.assign(request, details, { endedAt: clock.moment() });
      if (request.change?.kind === "automaticLogin") changeEnded(request.change, false);
    },
  };
}
