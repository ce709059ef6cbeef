import { expect, test } from "vitest";
import { ROOT, run } from "../support/processes.js";

// In a process of its own, because it replaces the timers and the clocks.
test("seeded schedules of crashes, freezes and outages break no promise", {
  timeout: 0,
}, async () => {
  const { stdout } = await run(process.execPath, ["test/simulation/run.js"], { cwd: ROOT });
  expect(stdout).toContain("The schedules kept every promise");
});
