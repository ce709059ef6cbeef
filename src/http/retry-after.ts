const SECONDS = /^[\d.]+$/;
/** As in `Sun Nov  6 08:49:37 1994`, or any other date that stops after its time. */
const ENDS_WITHOUT_ZONE = /\d:\d\d:\d\d(\.\d+| \d{4})?$/;
const ISO_DATE = /^\d{4}-\d\d-\d\dT/;

/** RFC 9110 §5.6.7: a date with no zone is in UTC, where `Date.parse` takes it for local time. */
function parseDate(text: string): number {
  if (!ENDS_WITHOUT_ZONE.test(text)) return Date.parse(text);
  return Date.parse(ISO_DATE.test(text) ? `${text}Z` : `${text} GMT`);
}

/** The wait that `Retry-After` asks for, in milliseconds; 0 without one (RFC 9110 §10.2.3). */
export function retryAfter(headers: Headers | undefined): number {
  const value = headers?.get("retry-after") ?? "";
  const wait = SECONDS.test(value)
    ? Number(value) * 1000
    : parseDate(value) + clockOffset(headers) - Date.now();
  return Number.isNaN(wait) ? 0 : Math.max(wait, 0);
}

/** Our clock minus the server's, or 0 unless the `Date` header is readable and disagrees. */
function clockOffset(headers: Headers | undefined): number {
  const offset = Date.now() - parseDate(headers?.get("date") ?? "");
  // The header is cut to whole seconds, so a small difference says nothing.
  return Math.abs(offset) > 2000 ? offset : 0;
}
