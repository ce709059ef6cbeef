#!/usr/bin/env node
// The `tokenkeep` command: its arguments, its errors and its exit codes.
import { createRequire } from "node:module";
import { parseArgs } from "node:util";
import { type ErrorCode, LoginRequiredError, messageOf, TokenkeepError } from "../../errors.js";
import { openFromEnv } from "../env/from-env.js";
import { COMMANDS } from "./commands.js";
import { EXIT, HELP, plain, say } from "./terminal.js";

const OPTIONS = {
  profile: { type: "string" },
  json: { type: "boolean" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
} as const;

const EXIT_CODES: Partial<Record<ErrorCode, number>> = {
  config: EXIT.usage,
  "login-required": EXIT.loginNeeded,
  "login-refused": EXIT.loginNeeded,
  "auth-unavailable": EXIT.outage,
};

/** No message repeats an argument, which may be a secret in the wrong place. */
function readArguments() {
  try {
    const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
    const [name = "", ...others] = positionals;
    const isFit =
      Object.hasOwn(COMMANDS, name) && !others.length && (!values.json || name === "status");
    return { ...values, command: isFit ? COMMANDS[name] : undefined };
  } catch {
    return undefined;
  }
}

function explain(thrown: unknown, profile: string | undefined): string {
  if (!(thrown instanceof LoginRequiredError)) return messageOf(thrown);
  const command = `tokenkeep login${profile ? ` --profile ${profile}` : ""}`;
  return thrown.message.replace("call session.login()", () => `run \`${command}\``);
}

async function main(): Promise<number> {
  const { command, profile, json = false, help, version } = readArguments() ?? {};
  if (help || version) {
    console.log(help ? HELP : createRequire(import.meta.url)("../../../package.json").version);
    return EXIT.ok;
  }
  if (!command) {
    say(`tokenkeep: it takes one command, and only these options.\n\n${HELP}`);
    return EXIT.usage;
  }
  try {
    const opened = openFromEnv({ profile }, true);
    return await command(opened, { json }).finally(opened.session.close);
  } catch (thrown) {
    say(`tokenkeep: ${plain(explain(thrown, profile))}`);
    return (thrown instanceof TokenkeepError && EXIT_CODES[thrown.code]) || EXIT.failure;
  }
}

process.exitCode = await main();
