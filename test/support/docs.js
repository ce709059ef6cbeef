import { readdirSync, readFileSync } from "node:fs";

const ROOT = new URL("../../", import.meta.url);

/** Every TypeScript block in the README and the docs. */
export function codeBlocks() {
  const docs = readdirSync(new URL("docs", ROOT)).filter((name) => name.endsWith(".md"));
  return ["README.md", ...docs.map((name) => `docs/${name}`)].flatMap((page) => {
    const blocks = readFileSync(new URL(page, ROOT), "utf8").matchAll(/^```(tsx?)\n(.*?)^```/gms);
    return [...blocks].map(([, extension, code]) => ({ page, extension, code }));
  });
}
