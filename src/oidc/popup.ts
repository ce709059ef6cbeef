// A popup and its opener talk by a channel, since a provider's Cross-Origin-Opener-Policy cuts
// every other tie between them.
import { abortable, latch, sleep } from "../wait.js";
import type { Errand, Errands } from "./errands.js";
import type { AnySession } from "./party.js";
import { refusal } from "./refusal.js";

const SIZE = { width: 520, height: 680 };
const LOOK_EVERY = 100;
/** For a popup that seems closed to show that it is not, while the person is back on the page. */
const GRACE = 3000;
const LONGEST_WAIT = 600_000;
const OPENER_WAIT = 2000;
const CLOSING_WAIT = 1000;

const channelFor = (state: string) => new BroadcastChannel(`tokenkeep:sign-in:${state}`);

/** It must be called in the same tick as the click, and so before the URL is known. */
export function openPopup(): Window {
  const left = screenX + (outerWidth - SIZE.width) / 2;
  const top = screenY + (outerHeight - SIZE.height) / 2;
  const popup = open(
    "",
    "tokenkeep-sign-in",
    `width=${SIZE.width},height=${SIZE.height},left=${left},top=${top}`,
  );
  if (!popup) throw refusal("popup_blocked", "The browser has blocked the popup");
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
 * only if it was seen at the provider or the focus has come back, and the focus then stays here.
 */
async function abandonment(popup: Window, signal: AbortSignal): Promise<void> {
  const began = Date.now();
  let mayTell = false;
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
    mayTell ||= isAtProvider(popup);
    seemsGoneFor = popup.closed && mayTell && document.hasFocus() ? seemsGoneFor + LOOK_EVERY : 0;
  }
}

/**
 * In the opener: the provider's answer with its errand, or nothing if a login has come in another
 * way. If `take` finds no errand, the popup has tired of waiting, and is logging in by itself.
 */
export async function answerFrom(
  popup: Window,
  state: string,
  {
    session,
    take,
    signal,
  }: { session: AnySession; take: Errands["take"]; signal?: AbortSignal | undefined },
): Promise<[Errand, URLSearchParams] | undefined> {
  const channel = channelFor(state);
  const over = new AbortController();
  const waiting = new Promise<[Errand, URLSearchParams] | undefined>((resolve, reject) => {
    channel.onmessage = async ({ data }) => {
      const errand = await take(state).catch(reject);
      if (!errand || over.signal.aborted) return;
      channel.postMessage("taken");
      resolve([errand, new URLSearchParams(data)]);
    };
    over.signal.onabort = session.on("login", () => resolve(undefined));
    const giveUp = () => reject(refusal("popup_closed", "The popup was closed"));
    abandonment(popup, over.signal).then(giveUp, reject);
  });
  try {
    return await abortable(waiting, signal);
  } finally {
    over.abort();
    channel.close();
  }
}

/** In the popup: whether the opener has taken the answer. If it is gone, the popup must log in. */
export async function handToOpener(state: string, query: URLSearchParams): Promise<boolean> {
  const channel = channelFor(state);
  const taken = latch();
  let isTaken = false;
  channel.onmessage = ({ data }) => {
    isTaken ||= data === "taken";
    if (isTaken) taken.open();
  };
  channel.postMessage(`${query}`);
  await sleep(OPENER_WAIT, undefined, taken.opened);
  channel.close();
  if (!isTaken) return false;
  close();
  // The app must not start in a window that is closing.
  await sleep(CLOSING_WAIT);
  return true;
}
