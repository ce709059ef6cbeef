/** About 128 random bits, safe in a header. `crypto.randomUUID` is missing on plain-http pages. */
export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), (n) => n.toString(36)).join("-");
}
