// A popup and its opener talk by a channel, since a provider's Cross-Origin-Opener-Policy cuts
// every other tie between them. The opener holds a Web Lock while it waits, so that the popup can
// tell a slow opener from one that has gone.
import { abortable, ignore, sleep, within } from "../wait.js";
import type { AnySession } from "./client.js";
import { signInError } from "./sign-in-error.js";
import type { Transaction, Transactions } from "./transactions.js";

const SIZE = { width: 520, height: 680 };
const LOOK_EVERY = 100;
/** As a popup is cut off, it looks open at the provider for a moment. One that is not stays so. */
const STEADY = 500;
/** For a popup that seems closed to show that it is not, while the person is back on the page. */
const GRACE = 3000;
const LONGEST_WAIT = 600_000;
/** A phone may suspend the opener while the popup is in front, and its lock then stays held. */
const OPENER_WAIT = 10_000;
const UNSEEN_OPENER_WAIT = 2000;
const CLOSING_WAIT = 1000;

const nameFor = (state: string) => `tokenkeep:sign-in:${state}`;

/** It must be called in the same tick as the click, and so before the URL is known. */
export function openPopup(): Window {
  const left = screenX + (outerWidth - SIZE.width) / 2;
  const top = screenY + (outerHeight - SIZE.height) / 2;
  const popup = open(
    "",
    "tokenkeep-sign-in",
    `width=${SIZE.width},height=${SIZE.height},left=${left},top=${top}`,
  );
  if (!popup) throw signInError("popup_blocked", "The browser has blocked the popup");
  return popup;
}

function isAtProvider(popup: Window): boolean {
  try {
    return !popup.closed && popup.location.href !== "about:blank";
  } catch {
    return true;
  }
}

/**
 * Resolves when the person has given up. A popup that was cut off looks closed too, so that counts
 * only if it stayed at the provider or the focus has come back, and the focus then stays here.
 */
async function abandonment(popup: Window, signal: AbortSignal): Promise<void> {
  const began = Date.now();
  let mayTell = false;
  let atProviderFor = 0;
  let seemsGoneFor = 0;
  addEventListener(
    "focus",
    () => {
      mayTell ||= popup.closed;
    },
    { signal },
  );
  while (seemsGoneFor < GRACE && (!popup.closed || Date.now() - began < LONGEST_WAIT)) {
    await sleep(LOOK_EVERY, signal);
    atProviderFor = isAtProvider(popup) ? atProviderFor + LOOK_EVERY : 0;
    mayTell ||= atProviderFor >= STEADY;
    seemsGoneFor = popup.closed && mayTell && document.hasFocus() ? seemsGoneFor + LOOK_EVERY : 0;
  }
}

/**
 * In the opener: the provider's answer with its transaction, or nothing if a login has come in another
 * way. If `take` finds no transaction, the popup has stopped waiting, and is logging in by itself.
 */
export async function answerFrom(
  popup: Window,
  state: string,
  {
    session,
    take,
    signal,
  }: { session: AnySession; take: Transactions["take"]; signal?: AbortSignal | undefined },
): Promise<[Transaction, URLSearchParams] | undefined> {
  const channel = new BroadcastChannel(nameFor(state));
  const over = new AbortController();
  const waiting = new Promise<[Transaction, URLSearchParams] | undefined>((resolve, reject) => {
    channel.onmessage = async ({ data }) => {
      const transaction = await take(state).catch(reject);
      if (transaction) resolve([transaction, new URLSearchParams(data)]);
    };
    over.signal.onabort = session.on("login", () => resolve(undefined));
    const giveUp = () => reject(signInError("popup_closed", "The popup was closed"));
    abandonment(popup, over.signal).then(giveUp, reject);
  });
  navigator.locks?.request(nameFor(state), () => waiting).catch(ignore);
  try {
    return await abortable(waiting, signal);
  } finally {
    over.abort();
    channel.close();
  }
}

/** In the popup: resolves once the opener has taken the transaction, or is not going to. */
export async function offerToOpener(state: string, query: URLSearchParams): Promise<void> {
  const channel = new BroadcastChannel(nameFor(state));
  channel.postMessage(`${query}`);
  channel.close();
  if (!navigator.locks) return sleep(UNSEEN_OPENER_WAIT);
  const untilFree = (signal: AbortSignal) =>
    navigator.locks.request(nameFor(state), { signal }, ignore);
  await within(OPENER_WAIT, untilFree).catch(ignore);
}

/** In the popup. The app must not start in a window that is closing. */
export async function closeSelf(): Promise<void> {
  close();
  await sleep(CLOSING_WAIT);
}
