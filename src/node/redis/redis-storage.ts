import { checkKey } from "../../checks.js";
import { messageOf, TokenkeepError } from "../../errors.js";
import { randomId } from "../../random-id.js";
import { shiftClock } from "../../record/state.js";
import type { StoredRecord, TokenStorage } from "../../storage/contract.js";
import { storageTraits } from "../../storage/traits.js";
import { within } from "../../wait.js";
import { holdExit } from "../exit-hold.js";
import { isRecord } from "../file/foreign-record.js";
import { processPresence } from "../processes.js";
import { adaptRedis, type RedisClient } from "./redis-client.js";

/** Options of {@link redisStorage}. */
export interface RedisStorageOptions {
  /** Sessions with the same key share one login. Default `"tokenkeep"`. */
  key?: string | undefined;
}

const READ = `
local time = redis.call('TIME')
return {redis.call('GET', KEYS[1]) or '', time[1], time[2]}`;

// Finding the new text there already means that the client sent this again after a reconnect.
const SWAP = `
local current = redis.call('GET', KEYS[1]) or ''
if current == ARGV[2] then return 1 end
if current ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
redis.pcall('PUBLISH', ARGV[3], '')
return 1`;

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
  const { key = "tokenkeep" } = options;
  checkKey(key);
  const channel = `tokenkeep:${key}`;
  /** Redis's clock minus ours. Instants are stored on Redis's, since hosts' clocks differ. */
  let offset = 0;
  /** Redis's clock as last read, and when that was on our monotonic one. */
  let lastReading = { time: 0, at: 0 };

  const fault = (problem: string) =>
    new TokenkeepError("storage", `The Redis key "${key}" ${problem}`);

  // Only the message is passed on: a library's error lists the command's arguments.
  const run = (script: string, ...args: string[]) =>
    within(COMMAND_TIMEOUT, () => redis.run(script, key, ...args)).catch((thrown) => {
      throw fault(`cannot be used: ${messageOf(thrown).replace(/with args beginning.*/s, "")}`);
    });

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
    const [text = "", seconds, micros] = ((await run(READ)) as unknown[]).map(String);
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
      for (;;) {
        const [text, record] = await load();
        const next = change(record) ?? record;
        if (!next || next === record) return record;
        const written = JSON.stringify({ ...shiftClock(next, offset), revision: randomId() });
        if (Number(await run(SWAP, text, written, channel))) return next;
      }
    },
    watch: (onHint) => redis.subscribe(channel, () => onHint()),
    presence: processPresence,
  };
  const clock = () => ({
    name: "redis",
    now: () => lastReading.time + performance.now() - lastReading.at,
  });
  return storageTraits.attach(storage, { clock, holdExit });
}
