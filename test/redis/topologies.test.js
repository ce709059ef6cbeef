import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, until } from "../support/helpers.js";
import { askAll, runScript, spawnInstance, spawnInstances } from "../support/processes.js";
import { describeWithRedis } from "../support/redis-server.js";
import { STORAGE_CONTRACT } from "../support/storage-contract.js";
import { remoteStorage } from "../support/storage-driver.js";
import { createServers, startCluster, startSentinel } from "./topologies.js";

const LIBRARIES = ["redis", "ioredis"];

for (const [name, start] of Object.entries({ Cluster: startCluster, Sentinel: startSentinel })) {
  describeWithRedis(`redisStorage on ${name}`, () => {
    const servers = createServers();
    let topology;
    beforeAll(async () => {
      topology = await start(servers);
    });
    beforeEach(() => Promise.all(topology.masters.map(({ admin }) => admin.flushall())));
    afterAll(() => servers.stop());
    const using = (library) => ({ redis: { library, port: topology.address } });

    test("4 processes, on both clients, share one login, 20 refreshes and a logout", async () => {
      const server = await backend();
      const open = (library) =>
        spawnInstance(server, { ...using(library), session: { credentials: ALICE } });
      const instances = await Promise.all([...LIBRARIES, ...LIBRARIES].map(open));
      await askAll(instances, "calls");
      for (let expiry = 0; expiry < 20; expiry++) {
        server.expire();
        await askAll(instances, "calls");
      }
      expect(server.counts).toEqual({ logins: 1, refreshes: 20, reuses: 0, refusals: 0 });

      await instances[0].ask("session", "logout");
      for (const { ask } of instances) {
        await until(async () => (await ask("events")).some(({ type }) => type === "logout"));
        expect((await ask("events")).filter(({ type }) => type === "error")).toEqual([]);
      }
    });

    describe.each(LIBRARIES)("with %s", (library) => {
      async function open(count) {
        const instances = await spawnInstances(count, await backend(), using(library));
        return instances.map(({ ask }) => remoteStorage(ask));
      }
      for (const [name, check] of Object.entries(STORAGE_CONTRACT))
        test(name, () => check(open, expect));

      test("a script exits once it closes its own client", async () => {
        const { stdout } = await runScript(`
          import { createSession } from "tokenkeep";
          import { redisStorage } from "tokenkeep/node";
          import { connectRedis, disconnectRedis } from "./test/support/redis.js";
          const client = await connectRedis("${library}", ${JSON.stringify(topology.address)});
          const session = createSession({ provider: {}, storage: redisStorage(client) });
          await session.setTokens({ token: "A" });
          console.log(await session.getAccessToken());
          await disconnectRedis(client);`);
        expect(stdout).toBe("A\n");
      });
    });
  });
}
