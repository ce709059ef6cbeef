// Runs in each Vitest worker. It reports each test, and skips the rest of a file after a failure.
import { beforeEach } from "vitest";
import { writeEvent } from "./events.js";

let hasFailed = false;

beforeEach(({ task, skip, onTestFinished }) => {
  if (hasFailed) skip();
  globalThis.coveredMutants?.clear();
  writeEvent({ started: task.id, name: task.fullTestName });
  // These hooks run in reverse order, so this one also sees a failure in the test's clean-up.
  onTestFinished(() => {
    hasFailed = task.result.state === "fail";
    const error = task.result.errors?.[0]?.message;
    writeEvent(hasFailed ? { failed: task.id, error } : { passed: task.id });
  });
});
