import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type Context, Hono } from "hono";
import { createLogins } from "./logins.js";
import { createProvider, type Issuer } from "./provider.js";

export const DEMO_PASSWORD = "demo";

/** How long a reply is held for the page to reload, in milliseconds. */
const HOLD = 1500;
const REFRESH_PATHS = ["/auth/refresh", "/auth/provider/token"];

export interface Settings {
  /** Seconds that a new access token lives. */
  life: number;
  /** Milliseconds that the token endpoints take. */
  latency: number;
  /** The token endpoints answer 503. */
  outage: boolean;
}

export type Counters = Record<"logins" | "refreshes" | "reuses" | "served" | "rejected", number>;

export interface Status {
  settings: Settings;
  counters: Counters;
}

async function fieldsOf(c: Context): Promise<Record<string, unknown>> {
  return Object(await c.req.json().catch(() => ({})));
}

function isBetween(value: unknown, least: number, most: number): value is number {
  return typeof value === "number" && value >= least && value <= most;
}

export function createApi(initial: Partial<Settings> = {}): Hono {
  const settings: Settings = { life: 20, latency: 0, outage: false, ...initial };
  const counters: Counters = { logins: 0, refreshes: 0, reuses: 0, served: 0, rejected: 0 };
  const status: Status = { settings, counters };
  const logins = createLogins();
  const hold = { isArmed: false, events: new EventEmitter() };
  const app = new Hono();
  const issuer: Issuer = {
    start(user) {
      counters.logins++;
      return logins.start(user, settings.life);
    },
    async refresh(token) {
      const result = await logins.refresh(token, settings.life);
      if (result === "reused") counters.reuses++;
      if (typeof result === "string") return undefined;
      counters.refreshes++;
      return result;
    },
    end: logins.end,
  };

  // The controls have no password, so a page from elsewhere must not reach them.
  app.use(async (c, next) => {
    const urls = [c.req.url, c.req.header("origin") ?? c.req.url];
    const isLocal = urls.every((url) =>
      /^http:\/\/(127\.0\.0\.1|localhost)(:\d+)?(\/|$)/.test(url),
    );
    return isLocal ? next() : c.json({ error: "loopback_only" }, 403);
  });

  app.use("/auth/*", async (c, next) => {
    const isDown = settings.outage;
    if (!isDown) await next();
    // The server has acted by now, and it is the reply that takes the time.
    const isHeld = hold.isArmed && REFRESH_PATHS.includes(c.req.path);
    if (isHeld) {
      hold.isArmed = false;
      hold.events.emit("held");
    }
    await sleep(Math.max(settings.latency, isHeld ? HOLD : 0));
    return isDown ? c.json({ error: "temporarily_unavailable" }, 503) : undefined;
  });

  app.post("/auth/login", async (c) => {
    const { username, password } = await fieldsOf(c);
    if (typeof username !== "string" || !username || password !== DEMO_PASSWORD) {
      return c.json({ message: `Wrong password for ${username}` }, 401);
    }
    return c.json({ ...(await issuer.start(username)), user: { name: username } });
  });

  app.post("/auth/refresh", async (c) => {
    const reply = await issuer.refresh(`${(await fieldsOf(c)).refresh_token}`);
    return reply ? c.json(reply) : c.json({ error: "invalid_grant" }, 400);
  });

  app.route("/auth/provider", createProvider(issuer));

  app.post("/auth/logout", async (c) => {
    logins.end(`${(await fieldsOf(c)).refresh_token}`);
    return c.body(null, 204);
  });

  app.all("/api/*", async (c) => {
    const user = await logins.userOf(c.req.header("authorization")?.replace(/^Bearer /, "") ?? "");
    counters[user ? "served" : "rejected"]++;
    if (user) return c.json({ user, path: c.req.path });
    return c.json({ error: "invalid_token" }, 401, { "www-authenticate": "Bearer" });
  });

  app.get("/control", (c) => c.json(status));

  app.patch("/control", async (c) => {
    const { life, latency, outage } = { ...settings, ...(await fieldsOf(c)) };
    if (
      !isBetween(life, 1, 86_400) ||
      !isBetween(latency, 0, 60_000) ||
      typeof outage !== "boolean"
    ) {
      const detail = "life is 1 to 86400 s, latency 0 to 60000 ms, and outage true or false.";
      return c.json({ detail }, 400);
    }
    Object.assign(settings, { life, latency, outage });
    return c.json(status);
  });

  app.post("/control/expire", (c) => {
    logins.expireAll();
    return c.json(status);
  });

  app.post("/control/hold", (c) => {
    logins.expireAll();
    hold.isArmed = true;
    return c.json(status);
  });

  app.get("/control/held", async (c) => {
    if (hold.isArmed) await once(hold.events, "held");
    return c.json(status);
  });

  app.post("/control/revoke", (c) => {
    logins.revokeAll();
    return c.json(status);
  });

  return app;
}
