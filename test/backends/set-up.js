import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { transformWithOxc } from "vite";

const PAGE = readFileSync(new URL("../../docs/backends.md", import.meta.url), "utf8");
const LIBRARY = new URL("../../dist/index.js", import.meta.url).pathname;

/**
 * Writes the code under a heading of docs/backends.md as a module that exports `provider` and
 * `clientOptions`. Only a vendor's own host is changed, to the stand-in's.
 */
export async function writeSetUp(heading, { folder, givens }) {
  const [, printed] = /```ts\n(.*?)```/s.exec(PAGE.split(`\n### ${heading}\n`)[1]);
  const local = printed.replace(/https:\/\/\w+\.googleapis\.com/g, givens.baseURL);
  const { code } = await transformWithOxc(
    local.replace('"tokenkeep"', JSON.stringify(LIBRARY)),
    "set-up.ts",
  );
  const file = join(folder, "set-up.mjs");
  writeFileSync(
    file,
    `const { ${Object.keys(givens)} } = ${JSON.stringify(givens)};
    ${code}
    ${code.includes("clientOptions") ? "" : "const clientOptions = {};"}
    export { provider, clientOptions };`,
  );
  return pathToFileURL(file).href;
}
