// Whether what an item ended with is the item's own affair, or the whole job's.
import { isRejected } from "../../client/rejection.js";
import { type ErrorCode, TokenkeepError } from "../../errors.js";
import type { StopReason } from "./job.js";

/** Failures that every later item would meet too. */
const STOPS: Partial<Record<ErrorCode, StopReason>> = {
  "login-required": "login-required",
  "login-refused": "login-required",
  "auth-unavailable": "auth-unavailable",
  "bad-token-reply": "auth-unavailable",
  storage: "auth-unavailable",
  "circuit-open": "circuit-open",
};
const DEEPEST_CAUSE = 8;

/** The error and its causes, since axios and users' own code wrap errors. */
function chainOf(error: unknown): Error[] {
  const chain: Error[] = [];
  for (let it = error; it instanceof Error && chain.length <= DEEPEST_CAUSE; it = it.cause) {
    chain.push(it);
  }
  return chain;
}

export function stopReasonOf(error: unknown): StopReason | undefined {
  const ours = chainOf(error).find((it) => it instanceof TokenkeepError);
  return ours && STOPS[ours.code];
}

/** It may pass by itself. */
export const isOutage = (reason: StopReason | undefined): boolean =>
  reason === "auth-unavailable" || reason === "circuit-open";

interface Carrier {
  response?: { status?: unknown };
  error?: unknown;
}

const statusOf = (error: Error) => Number((error as Carrier).response?.status);

function isMarked(it: object): boolean {
  const { response, error } = it as Carrier;
  return isRejected(it) || isRejected(response) || isRejected(error);
}

/** Whether an error, a response or a result of `api.safe` says that the token was rejected. */
export function isRejection(outcome: unknown): boolean {
  if (!outcome || typeof outcome !== "object") return false;
  if (!(outcome instanceof Error)) return isMarked(outcome);
  // axios makes a response of its own.
  return chainOf(outcome).some(
    (it) => isMarked(it) || ("isAxiosError" in it && statusOf(it) === 401),
  );
}

/** Statuses that a server gives only once it has taken the token. */
const PAST_THE_TOKEN = [404, 409, 410, 422];

export function tookToken(error: unknown): boolean {
  return chainOf(error).some((it) => PAST_THE_TOKEN.includes(statusOf(it)));
}
