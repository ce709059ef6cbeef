import { createRequire } from "node:module";
import { resolve } from "node:path";
import { TokenkeepError } from "../../errors.js";
import type { CookieSupport } from "../../providers/provider.js";
import { cookieSupport } from "../cookies/cookie-support.js";
import { tolerating } from "../system-error.js";

/** tough-cookie is the program's to install. It is looked for from the script, then from the folders. */
export function installedCookieSupport(cwd: string): CookieSupport {
  const folders = [cwd, process.cwd()].map((folder) => resolve(folder, "package.json"));
  for (const from of [...process.argv.slice(1, 2).map((script) => resolve(script)), ...folders]) {
    const found = tolerating(["MODULE_NOT_FOUND"], () => createRequire(from)("tough-cookie"));
    if (found) return cookieSupport(found.CookieJar);
  }
  throw new TokenkeepError(
    "config",
    "A cookie login needs tough-cookie. Run `npm install tough-cookie`, or pass `cookies: cookieSupport(CookieJar)`.",
  );
}
