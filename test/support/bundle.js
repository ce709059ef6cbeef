import { fileURLToPath } from "node:url";
import { build } from "vite";

/** A minified browser bundle of a module, as an app's production build would make it. */
export async function bundle(entry, alias = {}) {
  const { output } = await build({
    configFile: false,
    logLevel: "error",
    resolve: { alias },
    build: { write: false, modulePreload: false, rolldownOptions: { input: fileURLToPath(entry) } },
  });
  return output[0].code;
}
