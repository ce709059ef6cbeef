// The package's entry loads its parts in a way that bundlers cannot follow, and its ES modules do
// not load in Node. The scanner imports nothing, and so works everywhere.
declare module "jsonc-parser/lib/umd/impl/scanner.js" {
  const scanner: Pick<typeof import("jsonc-parser"), "createScanner">;
  export = scanner;
}
