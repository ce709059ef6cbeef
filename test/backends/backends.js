// Each backend of docs/backends.md, by its heading there: how to start it, and what it can do.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { findProgram } from "../support/programs.js";
import { playSignIn, REDIRECT_URI } from "../support/sign-in.js";

/** Seconds that an access token or an idle session lives. */
export const LIFE = 5;
export const PASSWORD = "correct horse";

const byName = async (_url, password) => ({ username: "alice", password });
const byEmail = async (_url, password) => ({ email: "alice@example.com", password });

const byEmailAsName = async (_url, password) => ({ username: "alice@example.com", password });

async function byCode(url, password) {
  const codeVerifier = "v".repeat(43);
  const query = new URLSearchParams({
    client_id: "app",
    response_type: "code",
    scope: "openid offline_access",
    prompt: "consent",
    redirect_uri: REDIRECT_URI,
    code_challenge: createHash("sha256").update(codeVerifier).digest("base64url"),
    code_challenge_method: "S256",
  });
  const code = (await playSignIn(`${url}/auth?${query}`)).searchParams.get("code");
  return { code: password === PASSWORD ? code : "wrong", codeVerifier, redirectUri: REDIRECT_URI };
}

/** `renews`: it has a refresh token. The others have a session that use keeps alive. */
// biome-ignore format: a table
export const BACKENDS = [
  { name: "Django", server: ["django_site.py", "session"] },
  { name: "Django REST framework", server: ["django_site.py", "drf"] },
  { name: "SimpleJWT", server: ["django_site.py", "simplejwt"], renews: true },
  { name: "django-oauth-toolkit", server: ["django_site.py", "oauth"], renews: true },
  { name: "Flask with headers", server: ["flask_site.py", "headers"], renews: true },
  { name: "Flask with cookies", server: ["flask_site.py", "cookies"], renews: true },
  { name: "Flask with implicit refresh", server: ["flask_site.py", "implicit"], revokesOnLogout: false },
  { name: "Passport", server: ["passport.js", "plain"] },
  { name: "Passport with csurf", server: ["passport.js", "csurf"] },
  { name: "better-auth", server: ["better-auth.js", "cookies"], credentials: byEmail },
  { name: "better-auth with its bearer plugin", server: ["better-auth.js", "bearer"], credentials: byEmail, givesExpiry: false },
  { name: "Cognito", server: ["cognito.js", "-"], renews: true, hasGivens: true, credentials: byEmailAsName },
  { name: "oidc-provider", server: ["oidc.js", "-"], renews: true, credentials: byCode },
  { name: "ASP.NET", server: ["stand-ins.js", "aspnet"], renews: true, givesExpiry: false },
  { name: "Laravel Sanctum", server: ["stand-ins.js", "sanctum"], credentials: byEmail },
  { name: "Firebase", server: ["stand-ins.js", "firebase"], renews: true, credentials: byEmail, revokesOnLogout: false },
  { name: "Supabase", server: ["stand-ins.js", "supabase"], renews: true, credentials: byEmail },
  { name: "Auth0", server: ["stand-ins.js", "auth0"], renews: true },
  { name: "Entra ID", server: ["stand-ins.js", "entra"], renews: true, revokesOnLogout: false },
].map((it) => ({ credentials: byName, givesExpiry: true, revokesOnLogout: true, ...it }));

export const backendNamed = (name) => BACKENDS.find((it) => it.name === name);

/** Starts the server in a process and a folder of its own. */
export async function start({ server: [file, mode], hasGivens }, { life = LIFE, port = 0 } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "tokenkeep-backend-"));
  const program = file.endsWith(".py") ? findProgram("python") : process.execPath;
  const script = fileURLToPath(new URL(`servers/${file}`, import.meta.url));
  const env = {
    PATH: process.env.PATH,
    DO_NOT_TRACK: "1",
    PYTHONDONTWRITEBYTECODE: "1",
    PORT: `${port}`,
  };
  const child = spawn(program, [script, mode, `${life}`, folder], { cwd: folder, env });
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const exited = once(child, "exit");
  const [url] = await Promise.race([
    once(createInterface(child.stdout), "line"),
    exited.then(() => Promise.reject(new Error(`${file} ${mode} did not start:\n${log}`))),
  ]);
  const own = hasGivens ? await (await fetch(`${url}/givens`)).json() : {};
  return {
    url,
    folder,
    givens: { baseURL: url, clientId: "app", clientSecret: "app-secret", apiKey: "key", ...own },
    revokeAll: async () => (await fetch(`${url}/revoke-all`)).text(),
    async stop() {
      child.kill("SIGKILL");
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}
