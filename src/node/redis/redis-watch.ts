import { messageOf, TokenkeepError } from "../../errors.js";
import { abortable, deadline, ignore, unref } from "../../wait.js";
import type { Redis } from "./redis-client.js";
import { createSubscription } from "./redis-subscription.js";

const POLL_INTERVAL = 1000;
/** A subscriber cannot tell that a writer may not publish, or that its connection went silent. */
const POLL_INTERVAL_WITH_HINTS = 5000;
const POLL_TIMEOUT = 10_000;
/** A poll renews the `ttl`, so there is time for one to fail. */
const POLLS_PER_TTL = 3;

/** Redis's replies to a command that an ACL forbids, and to one that is switched off. */
const DENIALS = ["NOPERM", "unknown command"];

export interface Watched {
  redis: Redis;
  channel: string;
  ttl: number | undefined;
  /** Reads the key, and resolves to a number that moves whenever it may have changed. */
  poll(): Promise<number>;
}

export interface RedisWatch {
  /** Call after each write, with whether Redis let it publish its change notification. */
  notePublish(wasAllowed: boolean): void;
  stop(): void;
}

type Obstacle = "denied" | "connection";

function obstacleOf(cause: unknown): Obstacle {
  return DENIALS.some((text) => messageOf(cause).includes(text)) ? "denied" : "connection";
}

// They leave out the key, which may be a user's session id.
const ADVICE: Record<Obstacle, string> = {
  denied:
    "Redis denies SUBSCRIBE or PUBLISH, so changes are found by polling, and later. " +
    "Allow both: ACL SETUSER <user> &tokenkeep:* +subscribe +publish",
  connection:
    "The Redis connection for change notifications is down, so changes are found by polling until it is back. " +
    "Check that Redis is up and accepts one more connection per session (`maxclients`).",
};

/** Reports changes by subscription where that works, and by polling. Neither keeps the process alive. */
export function watchRedis(
  { redis, channel, ttl = Number.POSITIVE_INFINITY, poll }: Watched,
  onChange: () => void,
  onError: (error: TokenkeepError) => void,
): RedisWatch {
  const reported = new Set<Obstacle>();
  const longestInterval = Math.min(POLL_INTERVAL_WITH_HINTS, ttl / POLLS_PER_TTL);
  let mayPublish = true;
  let isStopped = false;
  let isPolling = false;
  let ticksSincePoll = 0;
  let lastSeen: number | undefined;

  function report(obstacle: Obstacle): void {
    if (reported.has(obstacle) || redis.isClosed()) return;
    reported.add(obstacle);
    onError(new TokenkeepError("storage", ADVICE[obstacle]));
  }

  const subscription =
    redis.openSubscriber &&
    createSubscription(redis.openSubscriber, channel, onChange, (cause) =>
      report(obstacleOf(cause)),
    );

  /** A failed poll is not reported as a change: the session would report an outage again with each one. */
  async function notifyIfChanged(): Promise<void> {
    isPolling = true;
    ticksSincePoll = 0;
    const limit = deadline(POLL_TIMEOUT);
    limit.release();
    const seen = await abortable(poll(), limit.signal).catch(ignore);
    limit.clear();
    isPolling = false;
    if (isStopped || seen === undefined || seen === lastSeen) return;
    lastSeen = seen;
    onChange();
  }

  function tick(): void {
    ticksSincePoll++;
    if (redis.isClosed()) subscription?.close();
    // Polls would pile up in the client's queue, and hold up its `quit()`.
    if (!redis.isReady()) return;
    subscription?.open();
    const hasHints = mayPublish && subscription?.isLive();
    const canWait = hasHints && (ticksSincePoll + 1) * POLL_INTERVAL <= longestInterval;
    if (!canWait && !isPolling) void notifyIfChanged();
  }

  const timer = setInterval(tick, Math.min(POLL_INTERVAL, longestInterval));
  unref(timer);
  subscription?.open();

  return {
    notePublish(wasAllowed) {
      mayPublish = wasAllowed;
      if (!wasAllowed && subscription) report("denied");
    },
    stop() {
      isStopped = true;
      clearInterval(timer);
      subscription?.close();
    },
  };
}
