import { Redis } from "ioredis";
import { type Client, createClient, createSession, endpoints, type Session } from "tokenkeep";
import { redisStorage } from "tokenkeep/node";

const redis = new Redis(process.env.REDIS_URL ?? "", { lazyConnect: true });
const MONTH = 30 * 86_400_000;
const baseURL = process.env.API_URL;

/** `id` is the unguessable id in your own httpOnly cookie. */
export async function asUser<T>(id: string, work: (api: Client, session: Session) => Promise<T>) {
  const session = createSession({
    provider: endpoints({
      login: `${baseURL}/auth/login`,
      refresh: `${baseURL}/auth/refresh`,
      logout: `${baseURL}/auth/logout`,
    }),
    // A session that lives for one request needs no change notifications, and so no connection of its own.
    storage: { ...redisStorage(redis, { key: `tokens:${id}`, ttl: MONTH }), watch: () => () => {} },
  });
  try {
    return await work(createClient({ session, baseURL }), session);
  } finally {
    await session.close();
  }
}

export const forget = (id: string) => redis.del(`tokens:${id}`);
