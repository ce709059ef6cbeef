/** RFC 9110 §11.2: a scheme or a name, and after `=` a quoted string or a bare value. */
const AUTH_PARAM = /([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'?([^\s,;']*)))?/g;

/** The `error` of each challenge in `WWW-Authenticate` (RFC 6750 §3). */
export function challengeErrors(header: string | null): string[] {
  const params = [...(header ?? "").matchAll(AUTH_PARAM)];
  return params
    .filter(([, name]) => name?.toLowerCase() === "error")
    .map(([, , quoted, bare]) => quoted ?? bare ?? "");
}
