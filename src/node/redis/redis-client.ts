import { check } from "../../checks.js";
import { ignore, unref } from "../../wait.js";

/** A node-redis or ioredis client. */
export interface RedisClient {
  eval(...args: never[]): unknown;
  duplicate(...args: never[]): unknown;
}

// The members of both libraries that are used. Their types are not imported: both are optional.

interface NodeRedis {
  isOpen?: boolean;
  isReady?: boolean;
  options?: { socket?: object };
  eval(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  duplicate(overrides: object): NodeRedis;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: () => void): Promise<unknown>;
  on(event: string, listener: (error: unknown) => void): unknown;
  disconnect(): unknown;
  /** Version 5 and later. */
  destroy?(): unknown;
  /** Cluster and Sentinel clients have none. */
  unref?(): void;
}

interface Ioredis {
  status: string;
  isCluster?: boolean;
  options?: { sentinels?: unknown };
  stream?: unknown;
  eval(script: string, keyCount: number, ...args: string[]): Promise<unknown>;
  duplicate(overrides: object): Ioredis;
  connect(): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  on(event: string, listener: (error: unknown) => void): unknown;
  disconnect(): void;
}

/**
 * A connection for change notifications, since one that subscribes can do nothing else. It never reconnects:
 * both libraries would wait for that on a timer that keeps the process alive.
 */
export interface Subscriber {
  subscribe(channel: string, onMessage: () => void): Promise<unknown>;
  close(): void;
}

export type OpenSubscriber = (onLost: (cause: unknown) => void) => Subscriber;

export interface Redis {
  run(script: string, key: string, ...args: string[]): Promise<unknown>;
  /** Whether a command would be sent now, and not queued. */
  isReady(): boolean;
  isClosed(): boolean;
  /** Absent for Cluster and Sentinel, whose duplicates would keep the process alive. */
  openSubscriber: OpenSubscriber | undefined;
}

function adaptNodeRedis(client: NodeRedis): Redis {
  const openSubscriber: OpenSubscriber = (onLost) => {
    const reconnectStrategy = () => new Error("The connection was closed.");
    const socket = { ...client.options?.socket, reconnectStrategy };
    const connection = client.duplicate({ socket, pingInterval: 0 });
    connection.unref?.();
    connection.on("error", onLost);
    const close = async () => (connection.destroy ? connection.destroy() : connection.disconnect());
    return {
      async subscribe(channel, onMessage) {
        await connection.connect();
        await connection.subscribe(channel, () => onMessage());
      },
      close: () => void close().catch(ignore),
    };
  };
  return {
    run: (script, key, ...args) => client.eval(script, { keys: [key], arguments: args }),
    isReady: () => client.isReady ?? client.isOpen ?? true,
    isClosed: () => client.isOpen === false,
    openSubscriber: client.unref ? openSubscriber : undefined,
  };
}

function adaptIoredis(client: Ioredis): Redis {
  const openSubscriber: OpenSubscriber = (onLost) => {
    const connection = client.duplicate({
      lazyConnect: true,
      retryStrategy: null,
      // Each of these two would start a timer that keeps the process alive.
      enableReadyCheck: false,
      disconnectTimeout: 0,
    });
    connection.on("connect", () => unref(connection.stream));
    connection.on("error", onLost);
    connection.on("end", () => onLost(new Error("The connection was closed.")));
    return {
      async subscribe(channel, onMessage) {
        connection.on("message", () => onMessage());
        await connection.connect();
        await connection.subscribe(channel);
      },
      close: () => connection.disconnect(),
    };
  };
  const hasOneConnection = !client.isCluster && !client.options?.sentinels;
  return {
    run: (script, key, ...args) => client.eval(script, 1, key, ...args),
    isReady: () => client.status === "ready",
    isClosed: () => client.status === "end",
    openSubscriber: hasOneConnection ? openSubscriber : undefined,
  };
}

/** Hides the differences between the two libraries. */
export function adaptRedis(client: RedisClient): Redis {
  check(
    typeof client?.eval === "function" && typeof client.duplicate === "function",
    "client",
    "a node-redis or ioredis client",
  );
  return "defineCommand" in client
    ? adaptIoredis(client as unknown as Ioredis)
    : adaptNodeRedis(client as unknown as NodeRedis);
}
