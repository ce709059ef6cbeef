export const isAboutWorker = ({ error }) =>
  !!error?.message.startsWith("The courier has no worker");

/** What pages promise beyond other instances. The rules on spent tokens are in `one-refresh.js`. */
export function courier({ history, setup, demand }) {
  const hasComplained = ({ events }) => events.some(({ payload }) => isAboutWorker(payload));

  return {
    requestSent({ kind, instance, message, lastMessage, pair }) {
      if (!setup.isBrowser || kind !== "refresh") return;
      demand(
        message || hasComplained(instance),
        "Courier: a page sent a refresh, and did not say why",
      );
      const isRepeat = history.requests.some(
        (it) => it.lastMessage === lastMessage && it.pair === pair,
      );
      demand(!isRepeat, "Courier: one message was sent twice");
    },
    eventFired({ instance, payload }) {
      if (!isAboutWorker(payload)) return;
      const hadCause = history.messages.some((it) => it.instance === instance && it.isHindered);
      demand(hadCause, "Courier: a page blamed a worker that had answered");
      demand(!hasComplained(instance), "Courier: more than one error event");
    },
  };
}
