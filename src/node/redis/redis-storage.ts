import { check, checkKey } from "../../checks.js";
import { messageOf, TokenkeepError } from "../../errors.js";
import { randomId } from "../../random-id.js";
import { shiftClock } from "../../record/state.js";
import { quote } from "../../replies/explanation.js";
import type { StoredRecord, TokenStorage } from "../../storage/contract.js";
import { ignore, within } from "../../wait.js";
import { holdExit } from "../exit-hold.js";
import { isRecord } from "../file/content.js";
import { processPresence } from "../processes.js";
import { adaptRedis, type RedisClient } from "./redis-client.js";
import { type RedisWatch, watchRedis } from "./redis-watch.js";

/** Options of {@link redisStorage}. */
export interface RedisStorageOptions {
  /** Sessions with the same key share one login. Default `"tokenkeep"`. */
  key?: string | undefined;
  /**
   * Milliseconds, 1000 or more, after which Redis deletes a record that is not in use. Each read
   * and write starts it again, and an open session keeps reading. Default: never.
   */
  ttl?: number | undefined;
}

// A valid token causes no writes, so a read renews the ttl too: of our records only, which
// `revision` marks.
const READ = `
local text = redis.call('GET', KEYS[1]) or ''
if ARGV[1] ~= '' and string.find(text, '"revision":', 1, true) then
  local left = redis.call('PTTL', KEYS[1])
  if left >= 0 and left < tonumber(ARGV[1]) then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
end
local time = redis.call('TIME')
return {text, time[1], time[2]}`;

// Finding the new text there already means that the client sent this again after a reconnect.
const SWAP = `
local current = redis.call('GET', KEYS[1]) or ''
if current == ARGV[2] then return 3 end
if current ~= ARGV[1] then return 0 end
if ARGV[4] == '' then redis.call('SET', KEYS[1], ARGV[2])
else redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[4]) end
if type(redis.pcall('PUBLISH', ARGV[3], '')) == 'table' then return 2 end
return 1`;
const SWAP_REPLY = { outdated: 0, published: 1, unpublished: 2, repeated: 3 };

/** Polls could not keep a record alive for less. */
const SHORTEST_TTL = 1000;

/** Both libraries would queue a command for as long as Redis is down. */
const COMMAND_TIMEOUT = 4000;

/**
 * Keeps tokens in Redis, shared by processes on any number of machines.
 *
 * @example
 * const storage = redisStorage(await createRedisClient().connect(), { key: "billing-api" });
 */
export function redisStorage(client: RedisClient, options: RedisStorageOptions = {}): TokenStorage {
  const redis = adaptRedis(client);
  const { key = "tokenkeep", ttl } = options;
  checkKey(key);
  check(
    ttl === undefined || (Number.isSafeInteger(ttl) && ttl >= SHORTEST_TTL),
    "ttl",
    `a whole number of milliseconds, ${SHORTEST_TTL} or more`,
  );
  const ttlArgument = String(ttl ?? "");
  const watches = new Set<RedisWatch>();
  /** The key's text as last seen, and how often that has changed or could not be seen. */
  const seen = { text: "", changes: 0 };
  const channel = `tokenkeep:${key}`;
  /** Redis's clock minus ours. Instants are stored on Redis's, since hosts' clocks differ. */
  let offset = 0;
  /** Redis's clock as last read, and when that was on our monotonic one. */
  let lastReading = { time: 0, at: 0 };

  // A long random part of the key may be a user's session id.
  const fault = (problem: string) =>
    new TokenkeepError("storage", `The Redis key "${quote(key, [])}" ${problem}`);

  // Only the message is passed on: a library's error lists the command's arguments.
  const run = (script: string, ...args: string[]) =>
    within(COMMAND_TIMEOUT, () => redis.run(script, key, ...args)).catch((thrown) => {
      seen.changes++;
      throw fault(`cannot be used: ${messageOf(thrown).replace(/with args beginning.*/s, "")}`);
    });

  function see(text: string): void {
    if (text !== seen.text) seen.changes++;
    seen.text = text;
  }

  /** Not through `run`, whose timeout keeps the process alive. */
  async function poll(): Promise<number> {
    const [text] = (await redis.run(READ, key, ttlArgument)) as unknown[];
    see(String(text));
    return seen.changes;
  }

  /** Resolves to `false` if the key no longer holds `text`. */
  async function swap(text: string, written: string): Promise<boolean> {
    const reply = Number(await run(SWAP, text, written, channel, ttlArgument));
    if (reply === SWAP_REPLY.outdated) return false;
    see(written);
    if (reply === SWAP_REPLY.repeated) return true;
    for (const watch of watches) watch.notePublish(reply === SWAP_REPLY.published);
    return true;
  }

  function parse(text: string): StoredRecord {
    try {
      const content: unknown = JSON.parse(text);
      if (isRecord(content)) return content;
    } catch {
      // The parser's message would quote the value.
    }
    throw fault("holds something else than a token record. Delete it, or choose another `key`.");
  }

  async function load(): Promise<[text: string, record?: StoredRecord]> {
    const sentAt = Date.now();
    const [text = "", seconds, micros] = ((await run(READ, ttlArgument)) as unknown[]).map(String);
    see(text);
    const time = Number(seconds) * 1000 + Math.floor(Number(micros) / 1000);
    lastReading = { time, at: performance.now() };
    // Redis read its clock at some moment in the round trip. Within that, the offset stays put.
    offset = Math.max(time - Date.now() - 2, Math.min(offset, time - sentAt + 2));
    if (!text) return [text];
    const { revision: _, ...record } = parse(text);
    return [text, shiftClock(record, -offset)];
  }

  const storage: TokenStorage = {
    read: async () => (await load())[1],
    async update(change) {
      for (let outdated: string | undefined; ; ) {
        const [text, record] = await load();
        // Other bytes than UTF-8 come back changed, and so could never be found again.
        if (text === outdated && text.includes("\uFFFD")) throw fault("is not UTF-8. Delete it.");
        outdated = text;
        const next = change(record) ?? record;
        if (!next || next === record) return record;
        const written = JSON.stringify({ ...shiftClock(next, offset), revision: randomId() });
        if (await swap(text, written)) return next;
      }
    },
    watch(onChange, onError = ignore) {
      const watch = watchRedis({ redis, channel, ttl, poll }, onChange, onError);
      watches.add(watch);
      return () => {
        watches.delete(watch);
        watch.stop();
      };
    },
    presence: processPresence,
  };
  const clock = () => ({
    name: "redis",
    now: () => lastReading.time + performance.now() - lastReading.at,
  });
  return { ...storage, traits: { clock, holdExit } };
}
