const host = "127.0.0.1";
const ignore = () => {};

async function withIoredis({ port, cluster, sentinel, ...options }) {
  const { Cluster, Redis } = await import("ioredis");
  if (cluster) return new Cluster(cluster.map((port) => ({ host, port })));
  if (sentinel) return new Redis({ name: "main", sentinels: [{ host, port: sentinel }] });
  return new Redis({ host, port, ...options });
}

async function withNodeRedis({ port, cluster, sentinel, ...options }) {
  const { createClient, createCluster, createSentinel } = await import("redis");
  if (cluster) {
    return createCluster({ rootNodes: cluster.map((port) => ({ socket: { host, port } })) });
  }
  if (sentinel) {
    return createSentinel({ name: "main", sentinelRootNodes: [{ host, port: sentinel }] });
  }
  return createClient({ url: `redis://${host}:${port}`, ...options });
}

/** `address` is a port, `{ port, ...clientOptions }`, `{ cluster: ports }` or `{ sentinel: port }`. */
export async function connectRedis(library, address) {
  const options = typeof address === "number" ? { port: address } : address;
  if (library === "ioredis") return (await withIoredis(options)).on("error", ignore);
  const client = (await withNodeRedis(options)).on("error", ignore);
  await client.connect();
  return client;
}

export const disconnectRedis = (client) =>
  client.destroy ? client.destroy() : client.disconnect();
