import { join } from "node:path";
import { parseEnv } from "node:util";
import { check } from "../../checks.js";
import { messageOf, TokenkeepError } from "../../errors.js";
import { decodeText } from "../../http/body.js";
import { readSmallFile } from "../small-file.js";

export type Variables = Record<string, string | undefined>;

export interface Environment {
  /** The sources, strongest first. */
  layers: Variables[];
  /** An empty value counts as unset, and hides the weaker sources. */
  get(name: string): string | undefined;
  require(name: string): string;
}

function readEnvFile(path: string): Variables | undefined {
  try {
    const file = readSmallFile(path);
    if (!file) return undefined;
    const text = decodeText(file.bytes);
    // A guess at the code page would send a wrong password, and might lock the account.
    const garbled = /^[ \t]*(?:export )?(API_\w+).*\uFFFD/m.exec(text);
    if (garbled)
      throw new Error(`${garbled[1]} is not UTF-8 or UTF-16. Save the file as one of them`);
    // Node 20's parser takes a line of blanks, or an indented comment, into the next name.
    return parseEnv(
      `${text.replace(/\r\n?/g, "\n").replace(/^[ \t]+(?=#|$|API_)/gm, "")}\n`,
    ) as Variables;
  } catch (thrown) {
    throw new TokenkeepError("config", `${path} cannot be read: ${messageOf(thrown)}.`);
  }
}

/** The environment wins over `.env.<profile>`, which wins over `.env`. */
export function loadEnvironment(
  env: Variables,
  folder: string,
  given: string | undefined,
): Environment {
  const base = readEnvFile(join(folder, ".env")) ?? {};
  const profile = given ?? env.API_PROFILE ?? base.API_PROFILE;
  const layers = [env, base];
  if (profile) {
    check(!/[/\\]/.test(profile), "profile", "a name, not a path");
    const variables = readEnvFile(join(folder, `.env.${profile}`));
    if (!variables) {
      throw new TokenkeepError(
        "config",
        `The profile "${profile}" has no .env.${profile} in ${folder}.`,
      );
    }
    layers.splice(1, 0, variables);
  }

  const get = (name: string) =>
    layers.find((layer) => layer[name] !== undefined)?.[name] || undefined;
  return {
    layers,
    get,
    require(name) {
      const value = get(name);
      check(value, name, `set in the environment or in .env${profile ? `.${profile}` : ""}`);
      return value;
    },
  };
}
