// Whether what an item ended with is the item's own affair, or the whole job's.
import { rejection } from "../../client/rejection.js";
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

function isMarked(it: object): boolean {
  const { response, error } = it as { response?: unknown; error?: unknown };
  return !!(rejection.of(it) ?? rejection.of(response) ?? rejection.of(error));
}

/** Whether an error, a response or a result of `api.safe` says that the token was turned down. */
export function isRejection(outcome: unknown): boolean {
  if (!outcome || typeof outcome !== "object") return false;
  return outcome instanceof Error ? chainOf(outcome).some(isMarked) : isMarked(outcome);
}
