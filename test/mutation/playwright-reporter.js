import { writeEvent } from "./events.js";

/** This is the form that Playwright's `--test-list` option reads. */
function idOf(test) {
  const [_root, project, ...titles] = test.titlePath();
  return [`[${project}]`, ...titles].join(" › ");
}

export default class EventReporter {
  onTestBegin(test) {
    writeEvent({ started: idOf(test), name: test.titlePath().slice(3).join(" > ") });
  }

  onTestEnd(test, { error }) {
    writeEvent(test.ok() ? { passed: idOf(test) } : { failed: idOf(test), error: error?.message });
  }
}
