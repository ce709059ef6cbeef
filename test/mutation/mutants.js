// Finds the mutants of the source with StrykerJS's instrumenter, and builds a package that holds them.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { Instrumenter } from "@stryker-mutator/instrumenter";

const FOLDERS = ["src/session", "src/record", "src/client", "src/replies"];
const SWITCH = "src/mutant-switch.js";

const silentLogger = { debug() {}, info() {}, warn: console.warn, isDebugEnabled: () => false };
const OPTIONS = { plugins: null, excludedMutations: [], ignorers: [], noHeader: true };
const instrument = (files) => new Instrumenter(silentLogger).instrument(files, OPTIONS);

/** Identifies a mutant in two passes of the instrumenter over the same text. */
const placeOf = ({ fileName, location, mutatorName, replacement }) =>
  JSON.stringify([fileName, location, mutatorName, replacement]);

function diffOf(content, { location: { start, end }, replacement }) {
  const lines = content.split("\n").slice(start.line, end.line + 1);
  const mutated = lines[0].slice(0, start.column) + replacement + lines.at(-1).slice(end.column);
  const removed = lines.map((line) => `- ${line}`);
  const added = mutated.split("\n").map((line) => `+ ${line}`);
  return [...removed, ...added].join("\n");
}

/**
 * Lists every mutant. An `id` is made from the file's name and the diff, so it stays the same when
 * other lines of the file are edited.
 */
export async function findMutants(root) {
  const names = FOLDERS.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((name) => `${folder}/${name}`),
  );
  const files = names
    .filter((name) => name.endsWith(".ts") && !name.endsWith(".d.ts"))
    .sort()
    .map((name) => ({ name, content: readFileSync(join(root, name), "utf8"), mutate: true }));
  const contents = new Map(files.map(({ name, content }) => [name, content]));
  const repeats = new Map();

  const { mutants } = await instrument(files);
  return mutants
    .filter(({ status }) => status !== "Ignored")
    .map((mutant) => {
      const { fileName: file, location, mutatorName: mutator } = mutant;
      const diff = diffOf(contents.get(file), mutant);
      const text = `${file}\n${diff}`;
      repeats.set(text, (repeats.get(text) ?? 0) + 1);
      const id = hash(`${text}\n${repeats.get(text)}`).slice(0, 12);
      const line = location.start.line + 1;
      return { id, file, line, mutator, diff, location, place: placeOf(mutant) };
    });
}

function hash(text) {
  return createHash("sha256").update(text).digest("hex");
}

/** Draws a uniform sample without replacement, and returns it in the order of the source. */
export function sample(mutants, count, seed) {
  const ranks = mutants.map(({ id }) => hash(`${seed} ${id}`));
  const drawn = new Set(ranks.toSorted().slice(0, count));
  return mutants.filter((_mutant, index) => drawn.has(ranks[index]));
}

/** Builds the package in `root` with these mutants in it, all inactive. It overwrites the source. */
export async function buildWith(root, mutants) {
  const files = [...new Set(mutants.map(({ file }) => file))].map((name) => ({
    name,
    content: readFileSync(join(root, name), "utf8"),
    mutate: mutants.filter(({ file }) => file === name).map(({ location }) => location),
  }));
  const instrumented = await instrument(files);

  // The instrumenter also places the mutants that lie inside a sampled one. They get no name here.
  const ids = new Map(mutants.map(({ place, id }) => [place, id]));
  const named = instrumented.mutants.filter((mutant) => ids.has(placeOf(mutant)));
  const names = Object.fromEntries(named.map((mutant) => [mutant.id, ids.get(placeOf(mutant))]));
  if (named.length < mutants.length) throw new Error("The instrumenter left a mutant out.");

  const template = readFileSync(new URL("switch.js", import.meta.url), "utf8");
  writeFileSync(join(root, SWITCH), `const NAMES = ${JSON.stringify(names)};\n${template}`);
  for (const { name, content } of instrumented.files) {
    const helpers = "isActive as stryMutAct_9fa48, cover as stryCov_9fa48";
    const header = `import { ${helpers} } from "${relative(dirname(name), SWITCH)}";`;
    writeFileSync(join(root, name), `${header}\n${content}`);
  }

  // TypeScript is left out, because many mutants are type errors.
  const vite = ["node_modules/vite/bin/vite.js", "build", "--logLevel", "error"];
  for (const args of [vite, [...vite, "--mode", "commonjs"]]) {
    execFileSync(process.execPath, args, { cwd: root, stdio: "inherit" });
  }
  writeFileSync(join(root, "dist/cjs/package.json"), '{ "type": "commonjs" }');
}
