// What a session does without being asked: when it has first read the record, and when the device
// is online again.
import { onOnline } from "../../http/online.js";
import { withoutNetworkBackoff } from "../../record/backoff.js";
import { hasQuarantine } from "../../record/probe.js";
import type { State } from "../../record/state.js";
import { ignore, onAbort } from "../../wait.js";
import type { Context } from "../context.js";

function onFirstRead(context: Context, state: State): void {
  const { store, pending, events, renewals } = context;
  const now = Date.now();
  if (state.quarantine && !hasQuarantine(state, now)) {
    const erase = (it: State) => (hasQuarantine(it, now) ? it : { ...it, quarantine: undefined });
    store.update(erase).catch(ignore);
  }
  if (hasQuarantine(state, now) || (context.restores && !state.tokens)) {
    events.status.loadUntil(pending.track("start", renewals.join("start")));
  }
  context.logouts.resume();
}

async function onOnlineAgain({ store, pending, renewals, events }: Context): Promise<void> {
  if (store.state.backoff?.cause) {
    await pending.track("write", store.update(withoutNetworkBackoff)).catch(events.report);
  }
  await renewals.settled();
  // The probe at the start may have failed because the device was offline.
  const { tokens, backoff, quarantine } = store.state;
  if (!tokens && (backoff || quarantine)) await renewals.join("start").catch(ignore);
}

export function start(context: Context): void {
  const { store, pending, events } = context;
  store.subscribe((update) => {
    // A program that logs in or out at once has no use for an earlier login.
    if (!update.previous && !pending.settled("login", "logout", "write")) {
      onFirstRead(context, update.next);
    }
    events.announce(update);
  });
  onAbort(
    context.closed,
    onOnline(() => onOnlineAgain(context)),
  );
}
