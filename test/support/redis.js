export async function connectRedis(library, port) {
  const ignore = () => {};
  if (library === "ioredis") {
    const { Redis } = await import("ioredis");
    return new Redis(port, "127.0.0.1").on("error", ignore);
  }
  const { createClient } = await import("redis");
  return createClient({ url: `redis://127.0.0.1:${port}` })
    .on("error", ignore)
    .connect();
}
