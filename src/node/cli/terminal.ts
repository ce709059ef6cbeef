// What the command says to a person, and asks. All of it is on stderr: stdout is for results.
import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { TokenkeepError } from "../../errors.js";

export const EXIT = { ok: 0, failure: 1, usage: 2, loginNeeded: 3, outage: 4 };

export const HELP = `Usage: tokenkeep <command> [--profile <name>]

  login            Log in with the variables' credentials, at a prompt, or on another device
  token            Print a valid access token, renewed if need be
  status [--json]  Say who is logged in, in which file, and for how long
  logout           Forget the tokens, and tell the server

  --profile <name>  Read .env.<name> besides .env
  --help, --version

Settings come from the environment and .env: API_BASE_URL, and one of API_LOGIN_URL,
API_TOKEN_URL and API_ISSUER.

Exit codes: ${EXIT.ok} done, ${EXIT.failure} failed, ${EXIT.usage} wrong usage or settings, ${EXIT.loginNeeded} a login is needed or was rejected,
${EXIT.outage} the server is unavailable.`;

/** Unlike `console.log`, it fails if nothing could be written. */
export function print(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout
      .once("error", reject)
      .write(`${text}\n`, (error) => (error ? reject(error) : resolve()));
  });
}

export const say = (text: string): void => console.error(text);

/** A server's text, with nothing in it that a terminal would obey. */
export const plain = (text: string): string => text.replace(/\p{Cc}/gu, " ");

export interface Question {
  label: string;
  /** The variable that would make it needless. */
  variable: string;
  isSecret: boolean;
}

/** Reads a line for each question, from a terminal or a pipe. */
export async function ask(questions: Question[]): Promise<string[]> {
  const { stdin, stderr } = process;
  let isMuted = false;
  const output = new Writable({
    write(chunk, _encoding, done) {
      if (!isMuted) stderr.write(chunk);
      done();
    },
  });
  const reader = createInterface({ input: stdin, output, terminal: !!stdin.isTTY, historySize: 0 });
  reader.on("SIGINT", () => {
    reader.close();
    process.kill(process.pid, "SIGINT");
  });
  const lines = reader[Symbol.asyncIterator]();
  const answers: string[] = [];
  try {
    for (const { label, variable, isSecret } of questions) {
      reader.setPrompt(`${label}: `);
      if (stdin.isTTY) reader.prompt();
      isMuted = isSecret;
      const { value } = await lines.next();
      if (isSecret && stdin.isTTY) say("");
      if (!value)
        throw new TokenkeepError("config", `${label} is missing. Type it, or set ${variable}.`);
      answers.push(value);
    }
    return answers;
  } finally {
    reader.close();
  }
}
