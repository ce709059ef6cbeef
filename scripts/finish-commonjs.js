// Finishes dist/cjs. TypeScript tells CommonJS declarations from the same ones for ES modules by
// the nearest package.json.
import fs from "node:fs";
import { join } from "node:path";

for (const file of fs.readdirSync("dist", { recursive: true })) {
  if (file.endsWith(".d.ts") && !file.startsWith("cjs")) {
    fs.cpSync(join("dist", file), join("dist/cjs", file));
  }
}
fs.writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');

// What is bundled there comes with its licence.
const licences = ["ofetch/LICENSE", "destr/LICENSE", "ufo/LICENSE", "oauth4webapi/LICENSE.md"].map(
  (file) => `${file}\n\n${fs.readFileSync(`node_modules/${file}`, "utf8")}`,
);
fs.writeFileSync("dist/cjs/LICENSES", licences.join("\n"));
