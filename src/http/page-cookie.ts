import { orUndefined } from "../or-undefined.js";

/** The value of a cookie that this page can read. A sandboxed frame throws when it is asked. */
export function cookieOfPage(name: string): string | undefined {
  const pairs = orUndefined(() => document.cookie.split("; "));
  return pairs?.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
}
