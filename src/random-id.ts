/**
 * A unique id of 100 random bits or more, safe in a header. It is never a secret. `crypto.randomUUID`
 * is missing on plain-http pages, and React Native has no `crypto` at all. Its `Math.random` may
 * have a small seed, so the time goes in as well.
 */
export function randomId(): string {
  const parts = globalThis.crypto?.getRandomValues?.(new Uint32Array(4)) ?? [
    Date.now(),
    Math.random(),
    Math.random(),
  ];
  return Array.from(parts, (n) => n.toString(36)).join("-");
}
