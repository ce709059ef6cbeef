import { fileURLToPath } from "node:url";
import { CEILING_BYTES, CORE, gzippedSize } from "../support/size.js";
import { RELEASE } from "./builds.js";
import { printTable, verdict } from "./report.js";

const folder = fileURLToPath(new URL(".", import.meta.url));
const core = (...more) => ({ "../../dist/index.js": [...CORE, ...more] });
const OPT_INS = [
  "withToken",
  "keyValueStorage",
  "courier",
  "csrf",
  "oauth2",
  "webStorage",
  "circuitBreaker",
  "rateLimit",
];
const IMPORTS = {
  tokenkeep: core(),
  ...Object.fromEntries(OPT_INS.map((name) => [`  with ${name}`, core(name)])),
  "  with defineApi and route": core("defineApi", "route"),
  "  with oidc, signIn, finishSignIn and signOut": {
    ...core(),
    "../../dist/oidc/index.js": ["oidc", "signIn", "finishSignIn", "signOut"],
  },
  "The last release": { [`${RELEASE}/dist/index.js`]: CORE },
  "  createSession alone": { "../../dist/index.js": ["createSession"] },
  "  its three dependencies alone": {
    ofetch: ["createFetch"],
    "idb-keyval": ["get", "promisifyRequest"],
    mitt: ["default"],
  },
  "oidc-client-ts": { "oidc-client-ts": ["UserManager"] },
  "supabase auth-js": { "@supabase/auth-js": ["AuthClient"] },
  "supabase auth-js with ofetch": { "@supabase/auth-js": ["AuthClient"], ofetch: ["createFetch"] },
  "auth0-spa-js": { "@auth0/auth0-spa-js": ["Auth0Client"] },
};

const rows = [];
for (const [name, imports] of Object.entries(IMPORTS)) {
  const { bytes } = await gzippedSize(folder, imports);
  rows.push([
    name,
    (bytes / 1000).toFixed(1),
    name === "tokenkeep" ? verdict("≤ 43", bytes <= CEILING_BYTES) : "",
  ]);
}
printTable("Minified and gzipped, with dependencies", ["Library", "kB", "Target"], rows);
