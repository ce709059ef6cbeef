// The variables of the environment and of the `.env` files, as one.
import { join } from "node:path";
import { check } from "../../checks.js";
import { TokenkeepError } from "../../errors.js";
import { type EnvFile, GARBLED, readEnvFile, type Variables } from "./env-files.js";
import { assignmentOf, disputeIn, expand } from "./env-text.js";

export interface Environment {
  /** The sources, strongest first. */
  layers: Variables[];
  /** An empty value counts as unset, and hides the weaker sources. */
  get(name: string): string | undefined;
  require(name: string): string;
  profile: string | undefined;
  /** For messages: where a variable can be set. */
  where: string;
}

/** A wrong guess at one of these would be sent, and might lock the account. */
const SECRETS = ["API_PASSWORD", "API_CLIENT_SECRET", "API_TOKEN"];

/** `path` is the variables that led to this one, by referring to it. */
function resolve(env: Variables, files: EnvFile[], name: string, path: string[] = []) {
  if (typeof env[name] === "string") return env[name];
  const file = files.find(({ variables }) => typeof variables[name] === "string");
  if (!file) return undefined;
  const refuse = (problem: string) => {
    const user = path.length ? ` (for ${path[0]})` : "";
    return new TokenkeepError("config", `In ${file.path}, ${name}${user} ${problem}`);
  };

  const assignment = assignmentOf(name, `${file.variables[name]}`, file.text);
  if (assignment.value.includes("\uFFFD")) throw refuse(`${GARBLED}.`);
  const trail = [...path, name];
  const isSecret = trail.some((it) => SECRETS.includes(it));
  const dispute = isSecret && disputeIn(assignment);
  if (dispute) {
    throw refuse(
      `has ${dispute}, which dotenv and Docker Compose read differently. Write it as it is between single quotes, or set it in the environment.`,
    );
  }
  return expand(assignment, (other, fallback): string => {
    const value: string | undefined = trail.includes(other)
      ? undefined
      : resolve(env, files, other, trail);
    const found = value || (fallback ?? value);
    if (found !== undefined) return found;
    // What looks like a name may be part of a password.
    const what = isSecret ? "a variable that" : `${other}, which`;
    throw refuse(`refers to ${what} is not set. Set that, or use single quotes for a $ as it is.`);
  });
}

/** The environment wins over `.env.<profile>`, which wins over `.env`. */
export function loadEnvironment(
  env: Variables,
  folder: string,
  given: string | undefined,
): Environment {
  const base = readEnvFile(join(folder, ".env"));
  const files = base ? [base] : [];
  const get = (name: string) => resolve(env, files, name) || undefined;
  const profile = given ?? get("API_PROFILE");
  if (profile) {
    check(!/[/\\]/.test(profile), "profile", "a name, not a path");
    const file = readEnvFile(join(folder, `.env.${profile}`));
    if (!file) {
      throw new TokenkeepError(
        "config",
        `The profile "${profile}" has no .env.${profile} in ${folder}.`,
      );
    }
    files.unshift(file);
  }

  const where = `set in the environment or in .env${profile ? `.${profile}` : ""}`;
  return {
    profile,
    where,
    layers: [env, ...files.map(({ variables }) => variables)],
    get,
    require(name) {
      const value = get(name);
      check(value, name, where);
      return value;
    },
  };
}
