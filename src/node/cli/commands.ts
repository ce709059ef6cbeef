import { existsSync, writeFileSync } from "node:fs";
import { check } from "../../checks.js";
import { signInWithDevice } from "../../oidc/device.js";
import { toRecord, toState } from "../../record/state.js";
import { contextOf } from "../../session/context.js";
import type { Opened } from "../env/from-env.js";
import { userCredentials } from "../env/method.js";
import { inWords, statusOf } from "./summary.js";
import { ask, EXIT, plain, print, say } from "./terminal.js";

/** Resolves to the exit code. */
type Command = (opened: Opened, options: { json: boolean }) => Promise<number>;

const NAME = { label: "User name", variable: "API_USERNAME", isSecret: false };
const PASSWORD = { label: "Password", variable: "API_PASSWORD", isSecret: true };

async function logInAtPrompt({ session, storage, env, method }: Opened): Promise<void> {
  const known = env.get("API_USERNAME");
  const answers = known ? [known, ...(await ask([PASSWORD]))] : await ask([NAME, PASSWORD]);
  const [name = "", password = ""] = answers;
  await session.login({ ...userCredentials(method, env, name.trim(), password) });
  // The record has only a fingerprint of the name, and `status` must be able to say it.
  await storage?.update((record) => {
    const state = toState(record);
    if (known || state.user || state.login !== session.getState().loginId) return record;
    return toRecord({ ...state, user: { username: name.trim() } }, record);
  });
}

function checkNotFixed({ method }: Opened): void {
  check(method !== "API_TOKEN", "API_TOKEN", "unset for this, since a fixed token is not stored");
}

/** What the session only reports, such as a file that cannot be written, fails a command. */
async function failOnError({ session }: Opened, work: () => Promise<unknown>): Promise<void> {
  const errors: Error[] = [];
  session.on("error", ({ error }) => errors.push(error));
  await work();
  if (errors.length) throw errors[0];
}

const login: Command = async (opened) => {
  const { session, method, hasCredentials } = opened;
  checkNotFixed(opened);
  check(method, "API_LOGIN_URL", "set in order to log in, or else API_TOKEN_URL or API_ISSUER");
  // A file that cannot be used is found out before anybody types.
  await opened.storage?.update((record) => record);
  await failOnError(opened, () => {
    if (method !== "API_ISSUER") return hasCredentials ? session.login() : logInAtPrompt(opened);
    return signInWithDevice(session, {
      onCode: ({ url, code }) => say(`Open ${url}\nand confirm the code ${code}`),
    });
  });
  const { mark } = opened;
  if (mark && !hasCredentials && !existsSync(mark)) writeFileSync(mark, "");
  const { user } = await statusOf(opened);
  say(user ? `Logged in as ${plain(user)}.` : "Logged in.");
  return EXIT.ok;
};

const token: Command = async ({ session }) => {
  const { cookie } = contextOf(session).provider;
  check(cookie !== "session", "API_COOKIE_ONLY", "off for there to be a token");
  session.on(
    "error",
    ({ error }) => error.code === "storage" && say(`tokenkeep: ${plain(error.message)}`),
  );
  await print(await session.getAccessToken());
  return EXIT.ok;
};

const status: Command = async (opened, { json }) => {
  const found = await statusOf(opened);
  await print(json ? JSON.stringify(found, null, 2) : inWords(found));
  return found.status === "logged-in" ? EXIT.ok : EXIT.loginNeeded;
};

const logout: Command = async (opened) => {
  checkNotFixed(opened);
  await failOnError(opened, async () => {
    await opened.session.logout();
    say("Logged out.");
    await contextOf(opened.session).logouts.answered;
  });
  return EXIT.ok;
};

export const COMMANDS: Record<string, Command> = { login, token, status, logout };
