import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fencedBlocks } from "../support/docs.js";
import { pathOf } from "./support.js";

const blocks = fencedBlocks();
const read = (file) => readFileSync(pathOf(file), "utf8");

test.each(blocks.filter(({ file }) => file))("$page quotes $file verbatim", ({ file, code }) => {
  expect(read(file)).toContain(code);
});

test("only one recipe is not the apps' code", () => {
  const others = blocks.filter(({ page, file }) => page === "docs/apps.md" && !file);
  expect(others.map(({ section }) => section)).toEqual(["A WebSocket"]);
});

test("the README's browser example is the Next.js app's session", () => {
  const example = blocks.find(({ page, extension }) => page === "README.md" && extension === "ts");
  expect(example.code).toBe(read("next/lib/session.ts"));
});
