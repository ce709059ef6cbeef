// Keeps Vitest running between mutants, because starting it takes longer than most tests do. Each
// test file still gets a new process, which loads the package anew.
import { resolve } from "node:path";
import { loadConfigFromFile } from "vite";
import { createVitest } from "vitest/node";
import { writeEvent } from "./events.js";

const { config } = await loadConfigFromFile({ command: "serve", mode: "test" });
const { projects, ...shared } = config.test;
const vitest = await createVitest("test", {
  ...shared,
  ...projects.find(({ test }) => test.name === "main").test,
  setupFiles: ["test/mutation/vitest-setup.js"],
  config: false,
  cache: false,
  watch: false,
  reporters: [{}],
});
await vitest.standalone();

process.on("message", async ({ file, ids }) => {
  const specification = vitest.projects[0].createSpecification(resolve(file), { testIds: ids });
  vitest.state.clearErrors();
  const { testModules, unhandledErrors } = await vitest.runTestSpecifications([specification]);
  const module = testModules.find(({ moduleId }) => moduleId === specification.moduleId);
  const [error] = [...module.errors(), ...unhandledErrors];
  writeEvent({ ended: true, ok: module.ok() && !error, error: error?.message });
});
process.on("disconnect", () => process.exit());
