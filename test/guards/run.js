// Takes each listed guard out of the build in turn, and expects its test to fail with its symptom.
// An argument picks the guards whose name holds it.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { GUARDS } from "./guards.js";

// In a copy, so that no other suite meets a build with a guard missing.
const copy = mkdtempSync(join(tmpdir(), "tokenkeep-guards-"));
const filter = (path) => !/node_modules|^test\/(apps|backends)/.test(path);
for (const path of [
  "dist",
  "demo",
  "scripts",
  "test",
  "package.json",
  "tsconfig.json",
  "vite.config.ts",
  "playwright.config.ts",
]) {
  cpSync(path, join(copy, path), { recursive: true, filter });
}
symlinkSync(resolve("node_modules"), join(copy, "node_modules"));
process.chdir(copy);
process.on("exit", () => rmSync(copy, { recursive: true, force: true }));

function runWithout({ name, file, change, command, symptom, kind }) {
  const [text, replacement] = change;
  const [program, ...args] = command;
  // A missing guard can break several promises, so the simulation is told which to look for.
  const env = { ...process.env, SYMPTOM: symptom.source, KIND: kind };
  const originals = [file].flat().map((it) => [`dist/${it}`, readFileSync(`dist/${it}`, "utf8")]);
  try {
    for (const [path, original] of originals) {
      const parts = original.split(text);
      if (parts.length !== 2) throw new Error(`${path} must hold ${name} exactly once: ${text}`);
      writeFileSync(path, parts.join(replacement));
    }
    return spawnSync(program, args, { encoding: "utf8", env });
  } finally {
    for (const [path, original] of originals) writeFileSync(path, original);
  }
}

const picked = GUARDS.filter(({ name }) => name.includes(process.argv[2] ?? ""));
if (!picked.length) throw new Error("No guard has that name.");

for (const guard of picked) {
  const { status, stdout, stderr } = runWithout(guard);
  const isCaught = status !== 0 && guard.symptom.test(stdout + stderr);
  console.log(`${isCaught ? "caught" : "NOT CAUGHT"}: without ${guard.name}`);
  if (!isCaught) {
    console.log(stdout + stderr);
    process.exitCode = 1;
  }
}
