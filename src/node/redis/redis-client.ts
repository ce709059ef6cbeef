import { check } from "../../checks.js";
import { ignore } from "../../wait.js";

/** A node-redis or ioredis client. */
export interface RedisClient {
  eval(...args: never[]): unknown;
  duplicate(...args: never[]): unknown;
}

/** The members of both libraries that are used, whose types are not imported: both are optional. */
interface Connection {
  eval(script: string, ...rest: unknown[]): Promise<unknown>;
  duplicate(): Connection;
  subscribe(channel: string, listener?: () => void): Promise<unknown>;
  on(event: string, listener: () => void): unknown;
  off(event: string, listener: () => void): unknown;
  connect(): Promise<unknown>;
  disconnect(): unknown;
  /** node-redis 5 and later. */
  destroy?(): unknown;
  /** node-redis. */
  unref?(): void;
  /** ioredis. */
  defineCommand?: unknown;
  stream?: { unref(): void };
}

export interface Redis {
  run(script: string, key: string, ...args: string[]): Promise<unknown>;
  subscribe(channel: string, listener: () => void): () => void;
}

/** Hides the differences between the two libraries. */
export function adaptRedis(given: RedisClient): Redis {
  const client = given as unknown as Connection;
  check(
    typeof client?.eval === "function" && typeof client.duplicate === "function",
    "client",
    "a node-redis or ioredis client",
  );
  const isIoredis = !!client.defineCommand;

  /** A connection that subscribes can do nothing else, so hints need one of their own. */
  function subscribe(channel: string, listener: () => void): () => void {
    const subscriber = client.duplicate();
    let stopped = false;
    const release = () => (isIoredis ? subscriber.stream : subscriber)?.unref?.();
    const close = () =>
      (async () => (subscriber.destroy ? subscriber.destroy() : subscriber.disconnect()))().catch(
        ignore,
      );
    // The user's own client reports outages, and decides whether the process stays alive.
    subscriber.on("error", ignore);
    subscriber.on("connect", release);
    // Hints were lost while it was not connected.
    subscriber.on("ready", () => (stopped ? close() : listener()));

    if (isIoredis) {
      subscriber.on("message", listener);
      // On each connection, since a first attempt during an outage is given up.
      subscriber.on("ready", () => subscriber.subscribe(channel).then(listener, ignore));
      subscriber.connect().catch(ignore);
    } else {
      subscriber
        .connect()
        .then(() => subscriber.subscribe(channel, () => listener()))
        .then(listener, ignore);
    }

    function stop(): void {
      stopped = true;
      client.off("end", stop);
      close();
    }
    client.on("end", stop);
    return stop;
  }

  return {
    run: (script, key, ...args) =>
      isIoredis
        ? client.eval(script, 1, key, ...args)
        : client.eval(script, { keys: [key], arguments: args }),
    subscribe,
  };
}
