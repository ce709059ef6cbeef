/** The wait that `Retry-After` asks for, in milliseconds; 0 without one (RFC 9110 §10.2.3). */
export function retryAfter(headers: Headers | undefined): number {
  const value = headers?.get("retry-after") ?? "";
  const wait = /^[\d.]+$/.test(value) ? +value * 1000 : Date.parse(value) - serverTime(headers);
  return Math.max(wait, 0) || 0;
}

/** The time by the server's clock, where the `Date` header is readable and disagrees with ours. */
export function serverTime(headers: Headers | undefined): number {
  const now = Date.now();
  const date = Date.parse(headers?.get("date") ?? "");
  // The header is cut to whole seconds, so a small difference says nothing.
  return Math.abs(date - now) > 2000 ? date : now;
}
