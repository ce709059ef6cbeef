/** RFC 9110 §9.2.1: these ask for no change on the server. */
const SAFE_METHODS = ["GET", "HEAD", "OPTIONS"];

/** RFC 9110 §9.2.2: twice has the same effect as once. */
const IDEMPOTENT_METHODS = ["GET", "HEAD", "OPTIONS", "PUT", "DELETE"];

/** In capitals, since `fetch` takes `post` for `POST`. */
export function methodOf({ method }: RequestInit): string {
  return method?.toUpperCase() ?? "GET";
}

export function isSafe(init: RequestInit): boolean {
  return SAFE_METHODS.includes(methodOf(init));
}

export function isIdempotent(init: RequestInit): boolean {
  return IDEMPOTENT_METHODS.includes(methodOf(init));
}

export function isGetOrHead(init: RequestInit): boolean {
  return ["GET", "HEAD"].includes(methodOf(init));
}
