/** The wait that `Retry-After` asks for, in milliseconds; 0 without one (RFC 9110 §10.2.3). */
export function retryAfter(headers: Headers | undefined): number {
  const value = headers?.get("retry-after") ?? "";
  const until = Date.parse(value) + clockOffset(headers);
  const wait = /^[\d.]+$/.test(value) ? +value * 1000 : until - Date.now();
  return Math.max(wait, 0) || 0;
}

/** Our clock minus the server's, or 0 unless the `Date` header is readable and disagrees. */
export function clockOffset(headers: Headers | undefined): number {
  const offset = Date.now() - Date.parse(headers?.get("date") ?? "");
  // The header is cut to whole seconds, so a small difference says nothing.
  return Math.abs(offset) > 2000 ? offset : 0;
}
