import type { Fetch } from "../http/fetch.js";
import type { Middleware } from "./options.js";

/** Puts the middleware on top of the layers of one attempt. */
export type Stack = (below: Fetch) => Fetch;

// Middleware may keep state, so it is composed once. `init` is all that passes through it, and so
// is the only way for an attempt to find its own lower layers again.
const BELOW = /* @__PURE__ */ Symbol();
type InitInStack = RequestInit & { [BELOW]?: Fetch };

/** `fallback` serves a request whose middleware did not pass `init` on. */
export function createStack(use: readonly Middleware[] | undefined, fallback: Fetch): Stack {
  if (!use?.length) return (below) => below;
  const bottom: Fetch = (input, init) => {
    const { [BELOW]: below, ...rest }: InitInStack = init ?? {};
    return below ? below(input, rest) : fallback(input, init);
  };
  const top = use.reduceRight((next, middleware) => middleware(next), bottom);
  return (below) => (input, init) => top(input, { ...init, [BELOW]: below } as InitInStack);
}
