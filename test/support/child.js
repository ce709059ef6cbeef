// An instance in a process of its own, driven by `spawnInstance`.
import fs from "node:fs";
import { createClient, createSession, endpoints, oauth2 } from "tokenkeep";
import * as node from "tokenkeep/node";
import { dump } from "./secrets.js";
import { driveStorage } from "./storage-driver.js";

const config = JSON.parse(process.argv[2]);
if (config.clockShift) {
  const now = Date.now;
  Date.now = () => now() + config.clockShift;
}

async function openStorage() {
  if (config.file) return node.fileStorage(config.file);
  const { connectRedis } = await import("./redis.js");
  return node.redisStorage(await connectRedis(config.redis.library, config.redis.port));
}

const storage = await openStorage();
const cookies = config.cookies && node.cookieSupport((await import("tough-cookie")).CookieJar);
const provider = config.oauth2
  ? oauth2(config.oauth2)
  : endpoints({ ...config.urls, ...config.endpoints });
const session = createSession({ provider, storage, cookies, ...config.session });
const api = createClient({ session, baseURL: config.url });
const events = [];
for (const type of ["login", "refresh", "logout", "login-required", "error"]) {
  session.on(type, (payload) => events.push({ type, ...payload, error: dump(payload.error) }));
}

const commands = {
  calls: (count = 1, path = "/me") => Promise.all(Array.from({ length: count }, () => api(path))),
  session: (method, ...args) => session[method](...args),
  events: () => events,
  heap: () => process.memoryUsage().heapUsed,
  ...driveStorage(storage),
  /** Stops or dies in the middle of an update, with the lock held. */
  signalInUpdate(signal) {
    let sent = false;
    return storage.update((record) => {
      if (!sent) process.kill(process.pid, signal);
      sent = true;
      return { ...record, count: (record?.count ?? 0) + 1 };
    });
  },
  /** Adds one, and notes whether anybody else was inside an update at the same time. */
  async countAlone(marker) {
    await storage.update((record) => {
      fs.writeFileSync(marker, "", { flag: "wx" });
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      fs.unlinkSync(marker);
      return { count: (record?.count ?? 0) + 1 };
    });
  },
};

process.on("message", async ({ id, command, args }) => {
  try {
    process.send({ id, value: await commands[command](...args) });
  } catch (error) {
    const { message, code, reason } = error;
    process.send({ id, error: { message, code, reason, dump: dump(error) } });
  }
});
process.on("disconnect", () => process.exit());
process.send({ id: 0 });
