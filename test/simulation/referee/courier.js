export const isAboutWorker = ({ error }) =>
  !!error?.message.startsWith("The courier has no worker");

/** What pages promise beyond other realms. The rules on spent tokens are in `one-refresh.js`. */
export function courier({ history, setup, demand }) {
  const hasComplained = ({ events }) => events.some(({ payload }) => isAboutWorker(payload));

  return {
    requestSent({ kind, realm, errand, handedIn, grant }) {
      if (!setup.isBrowser || kind !== "refresh") return;
      demand(errand || hasComplained(realm), "Courier: a page sent a refresh, and did not say why");
      const isRepeat = history.requests.some(
        (it) => it.handedIn === handedIn && it.grant === grant,
      );
      demand(!isRepeat, "Courier: one parcel was sent twice");
    },
    eventFired({ realm, payload }) {
      if (!isAboutWorker(payload)) return;
      const hadCause = history.errands.some((it) => it.realm === realm && it.isHindered);
      demand(hadCause, "Courier: a page blamed a worker that had answered");
      demand(!hasComplained(realm), "Courier: more than one error event");
    },
  };
}
