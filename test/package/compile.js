import fs from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { install, sh } from "./install.js";

/** What the type tests and the docs import, besides tokenkeep, React and Vue. */
const IMPORTED = [
  "typescript",
  "@types/node",
  "@playwright/test",
  "zod",
  "valibot",
  "yaml",
  "csv-parse",
  "tough-cookie",
  "redis",
  "ioredis",
  "oauth4webapi",
  "ky",
  "axios",
  "openapi-fetch",
  "vitest",
];

const RESOLUTIONS = [
  { module: "nodenext", moduleResolution: "nodenext" },
  { module: "preserve", moduleResolution: "bundler" },
];

const STRICT = {
  target: "es2022",
  strict: true,
  declaration: true,
  noEmit: true,
  skipLibCheck: true,
};

/**
 * Compiles a consumer's TypeScript files and these blocks of the docs, under both resolutions.
 * Other packages get the versions that `checkout` has.
 */
export function expectToCompile(folder, blocks, checkout) {
  function pinned(name) {
    const manifest = fs.readFileSync(join(checkout, "node_modules", name, "package.json"));
    return `${name}@${JSON.parse(manifest).version}`;
  }
  // An earlier release's docs import fewer.
  const names = IMPORTED.filter((name) => fs.existsSync(join(checkout, "node_modules", name)));
  install(folder, "--ignore-scripts", ...names.map(pinned), "@types/react@19", "vue@3");

  expect(blocks.length).toBeGreaterThan(20);
  for (const [index, { page, extension, code }] of blocks.entries()) {
    const name = `${page.replace(/\W/g, "-")}-${index}.${extension}`;
    fs.writeFileSync(join(folder, name), `${code}\nexport {};\n`);
  }
  for (const resolution of RESOLUTIONS) {
    const compilerOptions = { ...resolution, ...STRICT, jsx: "react-jsx" };
    fs.writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
    expect(sh(folder, "npx", "tsc")).toBe("");
  }
}
