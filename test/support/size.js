import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { bundle } from "./bundle.js";

/** What a typical page imports, and the size that it must not exceed. */
export const CORE = ["createSession", "createClient", "endpoints", "indexedDbStorage"];
export const CEILING_BYTES = 43_000;

/** Bundles `{ module: [names] }` as an app in `folder` would. */
export async function gzippedSize(folder, imports) {
  const entry = join(folder, "size-entry.js");
  const pairs = Object.entries(imports).flatMap(([from, names]) =>
    names.map((name) => [name, from]),
  );
  const lines = pairs.map(([name, from], n) => `import { ${name} as _${n} } from "${from}";`);
  writeFileSync(entry, `${lines.join("\n")}\nglobalThis.used = [${pairs.map((_, n) => `_${n}`)}];`);
  try {
    const code = await bundle(pathToFileURL(entry));
    return { code, bytes: gzipSync(code, { level: 9 }).length };
  } finally {
    rmSync(entry);
  }
}
