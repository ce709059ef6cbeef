import { checkHeaders } from "../checks.js";
import { isSafe, methodOf } from "../http/methods.js";
import { randomId } from "../random-id.js";
import type { CallInit } from "./call.js";
import type { CallOptions } from "./options.js";

const HEADER = "idempotency-key";

/** Other methods can be repeated without one, and a server's CORS rules may not allow it there. */
const KEYED_METHODS = ["POST", "PATCH"];

type KeyOption = CallOptions["idempotencyKey"];

function keyOptionFor(init: CallInit, clientDefault: KeyOption): KeyOption {
  if ("idempotencyKey" in init) return !isSafe(init) && init.idempotencyKey;
  return clientDefault && KEYED_METHODS.includes(methodOf(init)) && clientDefault;
}

/** Sets one key for all attempts of a call. A header that the caller has set stays. */
export function addIdempotencyKey(init: CallInit, clientDefault: KeyOption): void {
  const option = keyOptionFor(init, clientDefault);
  if (!option || init.headers.has(HEADER)) return;
  const key = option === true ? randomId() : option;
  checkHeaders("idempotencyKey", { [HEADER]: key });
  init.headers.set(HEADER, key);
}

export function hasIdempotencyKey({ headers }: CallInit): boolean {
  return !!headers.get(HEADER);
}
