// This module is built into the package, below a table of `NAMES` that `mutants.js` adds. Before
// each run, the sandbox replaces the placeholder in the built files. So the settings reach every
// child process and browser bundle, whatever its environment is.
const settings = JSON.parse(decodeURIComponent("MUTATION_SETTINGS"));
const active = new Set(settings.active);

/** The mutants whose code has run. The hooks in `vitest-setup.js` empty this before each test. */
globalThis.coveredMutants ??= new Set();
const covered = globalThis.coveredMutants;

// Tests replace these globals, and count the calls of the replacements.
const { fetch, setTimeout } = globalThis;
const fs = globalThis.process?.getBuiltinModule?.("node:fs");
const unsent = [];

/** A page that is offline keeps trying, so that its coverage arrives once it is online again. */
function send(ids) {
  const init = { method: "POST", body: ids.join(), mode: "no-cors", keepalive: true };
  fetch?.(settings.coverage.url, init).catch(() => setTimeout(send, 50, ids));
}

function report(id) {
  if (fs) fs.appendFileSync(settings.coverage.log, `${JSON.stringify({ covered: [id] })}\n`);
  else if (unsent.push(id) === 1) Promise.resolve().then(() => send(unsent.splice(0)));
}

export function isActive(number) {
  return active.has(NAMES[number]);
}

export function cover(...numbers) {
  if (!settings.coverage) return;
  for (const number of numbers) {
    const id = NAMES[number];
    if (!id || covered.has(id)) continue;
    covered.add(id);
    report(id);
  }
}
