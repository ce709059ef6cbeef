import { keyValueStorage, memoryStorage } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { tempPath, times } from "../support/helpers.js";
import { asyncStore } from "../support/key-value.js";
import { spawnInstances } from "../support/processes.js";
import { describeWithRedis, startRedis } from "../support/redis-server.js";
import { STORAGE_CONTRACT } from "../support/storage-contract.js";
import { driveStorage, remoteStorage } from "../support/storage-driver.js";

const NO_SERVER = { url: "http://127.0.0.1:1", urls: { login: "http://127.0.0.1:1/login" } };

async function inProcesses(count, config) {
  return (await spawnInstances(count, NO_SERVER, config)).map(({ ask }) => remoteStorage(ask));
}

function passesContract(open) {
  for (const [name, check] of Object.entries(STORAGE_CONTRACT))
    test(name, () => check(open, expect));
}

describe("memoryStorage", () => {
  passesContract(async (count) => {
    const storage = memoryStorage();
    return times(count, () => driveStorage(storage));
  });
});

describe("keyValueStorage, with an adapter of its own for each user of one store", () => {
  passesContract(async (count) => {
    const store = asyncStore();
    return times(count, () => driveStorage(keyValueStorage({ ...store })));
  });
});

describe("fileStorage", () => {
  passesContract((count) => inProcesses(count, { file: tempPath() }));
});

for (const library of ["redis", "ioredis"]) {
  describeWithRedis(`redisStorage with ${library}`, () => {
    passesContract(async (count) =>
      inProcesses(count, { redis: { library, port: (await startRedis()).port } }),
    );
  });
}
