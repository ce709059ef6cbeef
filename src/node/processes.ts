import { createHash } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname, uptime } from "node:os";
import { randomId } from "../random-id.js";
import type { Presence } from "../storage/contract.js";
import type { SteadyClock } from "../storage/traits.js";
import { hasCode } from "./system-error.js";

function orEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return "";
  }
}

/** The state and start time of a process, where a `/proc` that shows our own pids has them. */
function inspect(pid: number): { state?: string | undefined; started?: string | undefined } {
  if (orEmpty(() => readlinkSync("/proc/self")) !== `${process.pid}`) return {};
  const stat = orEmpty(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
  // proc_pid_stat(5): fields 3 and 22. Field 2 is a name in brackets, and may hold spaces.
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return { state: fields[0], started: fields[19] };
}

let space: string | undefined;

/** Names the set of processes among which a pid means something: a host, a boot, a container. */
function pidSpace(): string {
  if (!space) {
    const boot = orEmpty(() => readFileSync("/proc/sys/kernel/random/boot_id", "utf8"));
    const namespace = orEmpty(() => readlinkSync("/proc/self/ns/pid"));
    // Containers may share a host name. If nothing tells them apart, no other pid is trusted.
    const unknown = process.platform === "linux" && !namespace ? randomId() : "";
    const parts = [hostname(), process.platform, boot, namespace, unknown];
    space = createHash("sha256").update(parts.join("\n")).digest("hex").slice(0, 16);
  }
  return space;
}

/** `<pid space>.<pid>.<start time>`, safe in a file name. */
export function processName(): string {
  return `${pidSpace()}.${process.pid}.${inspect(process.pid).started ?? ""}`;
}

/** Whether the named process lives. It is `unknown` on another host or in another container. */
export function fateOf(name: string): "alive" | "gone" | "unknown" {
  const [itsSpace, pid, started] = name.split(".");
  if (itsSpace !== pidSpace() || !/^[1-9]\d*$/.test(pid ?? "")) return "unknown";
  try {
    process.kill(Number(pid), 0);
  } catch (thrown) {
    if (hasCode(thrown, "ESRCH")) return "gone";
  }
  // The pid answers, but it may be a zombie's, or have passed to a new process.
  const now = inspect(Number(pid));
  const isReused = started && now.started && started !== now.started;
  return now.state === "Z" || isReused ? "gone" : "alive";
}

/** The time since this host was started, which its processes agree on. */
export function hostClock(): SteadyClock {
  return { name: pidSpace(), now: () => uptime() * 1000 };
}

export const processPresence: Presence = {
  announce: async () => processName(),
  isGone: async (name) => fateOf(name) === "gone",
};
