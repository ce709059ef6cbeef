import { readdirSync, readFileSync } from "node:fs";

const ROOT = new URL("../../", import.meta.url);

/** Every fenced block in the README and the docs. `file=<path>` on a fence names its source. */
export function fencedBlocks() {
  const docs = readdirSync(new URL("docs", ROOT)).filter((name) => name.endsWith(".md"));
  return ["README.md", ...docs.map((name) => `docs/${name}`)].flatMap((page) => {
    const text = readFileSync(new URL(page, ROOT), "utf8");
    return [...text.matchAll(/^```(\w*)(?: file=(\S+))?\n(.*?)^```/gms)].map((match) => {
      const [, extension, file, code] = match;
      const section = text
        .slice(0, match.index)
        .match(/(?<=^## ).*/gm)
        ?.at(-1);
      return { page, section, extension, file, code };
    });
  });
}

/** The TypeScript blocks, except those from test/apps, which those apps compile and run. */
export function codeBlocks() {
  return fencedBlocks().filter(({ extension, file }) => /^tsx?$/.test(extension) && !file);
}
