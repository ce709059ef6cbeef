import { copyFileSync, mkdirSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";

mkdirSync("public", { recursive: true });
const script = createRequire(import.meta.url).resolve("tokenkeep/courier-worker.js");
copyFileSync(script, "public/courier-worker.js");

// The apps share the node_modules of the folder above.
export default { turbopack: { root: dirname(import.meta.dirname) } };
