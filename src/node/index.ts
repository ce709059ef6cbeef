export { runBatch } from "./batch/batch.js";
export type { BatchOptions, BatchProgress, BatchSummary, StopReason } from "./batch/job.js";
export { type CookieJarClass, cookieSupport } from "./cookies/cookie-support.js";
export { type FromEnvOptions, fromEnv } from "./env/from-env.js";
export { type FileFormat, type FileStorageOptions, fileStorage } from "./file/file-storage.js";
export type { RedisClient } from "./redis/redis-client.js";
export { type RedisStorageOptions, redisStorage } from "./redis/redis-storage.js";
