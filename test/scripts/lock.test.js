import fs from "node:fs";
import { dirname, join } from "node:path";
import { fileStorage } from "tokenkeep/node";
import { expect, test } from "vitest";
import { BOB } from "../support/authority.js";
import { backend, instance, tempPath, until } from "../support/helpers.js";
import { askAll, spawnInstance, spawnInstances } from "../support/processes.js";

const readJSON = (file) => JSON.parse(fs.readFileSync(file, "utf8"));

/** The name that a process leaves in the lock when it dies holding it. */
async function deadHolder(server, file) {
  const victim = await spawnInstance(server, { file });
  victim.ask("signalInUpdate", "SIGKILL");
  await victim.exited;
  return fs.readdirSync(`${file}.lock`)[0];
}

test("8 processes meet a dead holder's lock 200 times, and never two hold it", async () => {
  const server = await backend();
  const file = tempPath();
  const name = await deadHolder(server, file);
  const instances = await spawnInstances(8, server, { file });
  for (let round = 0; round < 200; round++) {
    fs.mkdirSync(`${file}.lock`, { recursive: true });
    fs.writeFileSync(join(`${file}.lock`, name), "");
    await askAll(instances, "countAlone", `${file}.inside`);
  }
  expect(readJSON(file).count).toBe(1600);
  expect(fs.readdirSync(dirname(file))).toEqual(["tokens.json"]);
});

test("a holder frozen with the lock cannot overwrite what was written since", async () => {
  const file = tempPath();
  const frozen = await spawnInstance(await backend(), { file });
  const update = frozen.ask("signalInUpdate", "SIGSTOP");
  await until(() => fs.existsSync(`${file}.lock`));
  await fileStorage(file).update(() => ({ count: 100 }));
  // Again and again, in case it had not yet stopped.
  const waker = setInterval(() => frozen.signal("SIGCONT"), 50);
  await update.finally(() => clearInterval(waker));
  expect(readJSON(file).count).toBe(101);
});

test("a pid from another host or container proves nothing", async () => {
  const file = tempPath();
  const local = await deadHolder(await backend(), file);
  const { presence } = fileStorage(file);
  expect(await presence.isGone(local)).toBe(true);
  expect(await presence.isGone(local.replace(/^\w+/, "0123456789abcdef"))).toBe(false);
  expect(await presence.isGone(await presence.announce())).toBe(false);
});

test("paths that differ but name one file share one session", async () => {
  const server = await backend();
  const file = tempPath();
  const folder = dirname(file);
  fs.symlinkSync(folder, join(folder, "alias"));
  fs.symlinkSync("tokens.json", join(folder, "link.json"));
  const paths = [
    join(folder, "link.json"),
    join(folder, "alias", "tokens.json"),
    `${folder}/./tokens.json`,
  ];
  const instances = await Promise.all(paths.map((path) => spawnInstance(server, { file: path })));
  await instances[0].ask("session", "login", BOB);
  for (let expiry = 0; expiry < 10; expiry++) {
    server.expire();
    await askAll(instances, "calls", 2);
  }
  expect(server.counts).toMatchObject({ refreshes: 10, reuses: 0 });
  expect(fs.lstatSync(paths[0]).isSymbolicLink()).toBe(true);
  expect((await instance(server, { storage: fileStorage(file) }).api("/me")).user).toBe("bob");
});
