/** The value of a cookie that this page can read. */
export function cookieOfPage(name: string): string | undefined {
  try {
    const pairs = globalThis.document?.cookie.split("; ") ?? [];
    return pairs.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
  } catch {
    // A sandboxed frame.
    return undefined;
  }
}
