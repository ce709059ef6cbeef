import { claimsOf } from "../../replies/jwt.js";
import { contextOf } from "../../session/context.js";
import type { Opened } from "../env/from-env.js";
import { plain } from "./terminal.js";

/** The output of `tokenkeep status --json`. It holds no secret. */
export interface Status {
  status: "logged-in" | "logged-out";
  user: string | null;
  file: string | null;
  /** Of the access token, in Unix seconds. */
  expiresAt: number | null;
  /** Whether a new token can be had without a person. */
  renews: boolean;
}

/** Fields that say who a user is, best first. */
const NAMES = ["preferred_username", "username", "email", "name", "sub", "id"];

export async function statusOf({ session, env, method, file }: Opened): Promise<Status> {
  if (method === "API_TOKEN") await session.login();
  const tokens = await session.getTokens();
  const { status, expiresAt, user } = await session.ready();
  const { tokens: tokenSource, store } = contextOf(session);
  const namesIn = (fields = {}) => NAMES.map((name) => (fields as Record<string, unknown>)[name]);
  const names = [
    ...namesIn(user),
    env.get("API_USERNAME"),
    ...namesIn(claimsOf(tokens?.access_token, "as text")),
  ];
  const name = names.find((it) => it && ["string", "number"].includes(typeof it));
  const isLoggedIn = status === "logged-in";
  return {
    status: isLoggedIn ? status : "logged-out",
    user: isLoggedIn && name ? `${name}` : null,
    file: file ?? null,
    expiresAt,
    renews: !!file && tokenSource.canRenew(store.state),
  };
}

const UNITS = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
] as const;

function fromNow(instant: number): string {
  const seconds = instant - Date.now() / 1000;
  const [unit, length] = UNITS.find(([, it]) => Math.abs(seconds) >= 2 * it) ?? UNITS[3];
  const words = new Intl.RelativeTimeFormat("en").format(Math.round(seconds / length), unit);
  return `${seconds > 0 ? "expires" : "expired"} ${words}`;
}

export function inWords({ status, user, file, expiresAt, renews }: Status): string {
  const place = `Token file: ${file ?? "none, since API_TOKEN is set"}`;
  const next = renews ? "The next call logs in." : "Run `tokenkeep login`.";
  if (status === "logged-out") return `Not logged in. ${next}\n${place}`;
  const life = expiresAt ? fromNow(expiresAt) : "has no known expiry";
  return [
    user ? `Logged in as ${plain(user)}.` : "Logged in.",
    `The access token ${life}, and ${renews ? "can" : "cannot"} be renewed without you.`,
    place,
  ].join("\n");
}
