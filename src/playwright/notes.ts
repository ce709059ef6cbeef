// What the workers of one run tell each other about an account, in files beside its token file.
import { createHash } from "node:crypto";
import fs from "node:fs";
import { randomId } from "../random-id.js";
import type { ReplyShape } from "./reply-shape.js";

interface Known {
  /** Why the server rejected the account's credentials. */
  credentials: string;
  /** Why it rejected a login with these network settings. */
  network: string;
  shape: ReplyShape;
}

export interface Notes {
  read<Name extends keyof Known>(name: Name): Known[Name] | undefined;
  write<Name extends keyof Known>(name: Name, value: Known[Name]): void;
}

/** `<the runner's process id>:<when it started>`. Workers inherit it. */
const RUN = "TOKENKEEP_TEST_RUN";
/** UI mode and editors keep one runner for many runs, and it loads no test file itself. */
const ASSUMED_RUN = 60_000;

/** The runner loads the test files, and so calls this, before it starts a worker. */
export function markRun(): void {
  if (process.env[RUN]?.startsWith(`${process.ppid}:`)) return;
  process.env[RUN] = `${process.pid}:${Math.floor(performance.timeOrigin)}`;
}

/** In Unix milliseconds. */
export function startOfRun(): number {
  const [runner, start] = (process.env[RUN] ?? "").split(":").map(Number);
  return runner === process.ppid && start ? start : Date.now() - ASSUMED_RUN;
}

/** Enough to tell a suite's few set-ups apart, and too little to confirm a guess at a password. */
const tagOf = (...settings: unknown[]) =>
  createHash("sha256").update(JSON.stringify(settings)).digest("hex").slice(0, 3);

/** A note of an earlier run does not count, and one that cannot be read is found out again. */
export function fileNotes(tokenFile: string, credentials: unknown, network: unknown): Notes {
  const files: Record<keyof Known, string> = {
    credentials: `${tokenFile}.refusal-${tagOf(credentials)}`,
    network: `${tokenFile}.network-${tagOf(credentials, network)}`,
    shape: `${tokenFile}.shape`,
  };
  return {
    read(name) {
      try {
        const { at, value } = JSON.parse(fs.readFileSync(files[name], "utf8"));
        return at >= startOfRun() && at <= Date.now() ? value : undefined;
      } catch {
        return undefined;
      }
    },
    write(name, value) {
      const draft = `${tokenFile}.${randomId()}`;
      fs.writeFileSync(draft, JSON.stringify({ at: Date.now(), value }), { mode: 0o600 });
      fs.renameSync(draft, files[name]);
    },
  };
}
