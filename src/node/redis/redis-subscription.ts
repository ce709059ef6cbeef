import { abortable, deadline } from "../../wait.js";
import type { OpenSubscriber, Subscriber } from "./redis-client.js";

const SUBSCRIBE_TIMEOUT = 10_000;
const FIRST_PAUSE = 500;
const LONGEST_PAUSE = 30_000;

export interface Subscription {
  isLive(): boolean;
  /** Subscribes, unless that is done or under way, or has failed too recently. */
  open(): void;
  close(): void;
}

/** A subscription to one channel, which can be opened again after it is lost. */
export function createSubscription(
  openSubscriber: OpenSubscriber,
  channel: string,
  onChange: () => void,
  onLost: (cause: unknown) => void,
): Subscription {
  let current: { subscriber?: Subscriber; isLive: boolean } | undefined;
  let failures = 0;
  let notBefore = 0;

  function close(): void {
    const subscriber = current?.subscriber;
    current = undefined;
    subscriber?.close();
  }

  async function subscribe(): Promise<void> {
    const attempt: typeof current = { isLive: false };
    current = attempt;

    // One failure arrives as several events, and also after a close.
    function lose(cause: unknown): void {
      if (current !== attempt) return;
      close();
      notBefore = performance.now() + Math.min(FIRST_PAUSE * 2 ** failures, LONGEST_PAUSE);
      failures++;
      onLost(cause);
    }

    const limit = deadline(SUBSCRIBE_TIMEOUT);
    limit.release();
    try {
      attempt.subscriber = openSubscriber(lose);
      await abortable(attempt.subscriber.subscribe(channel, onChange), limit.signal);
    } catch (cause) {
      lose(cause);
    }
    limit.clear();
    // Older clients finish connecting even though they were closed meanwhile.
    if (current !== attempt) return attempt.subscriber?.close();
    attempt.isLive = true;
    failures = 0;
    // Change notifications were lost while it was not subscribed.
    onChange();
  }

  return {
    isLive: () => !!current?.isLive,
    open() {
      if (!current && performance.now() >= notBefore) void subscribe();
    },
    close,
  };
}
