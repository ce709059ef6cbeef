import { TokenkeepError } from "../errors.js";

/** A test environment such as jsdom, or a polyfill that sets only `fetch`, may lack these. */
const NEEDED = ["Headers", "Request", "Response", "AbortController"];

/** `fetch` itself is needed only if no other was given. */
export function checkGlobals(usesGlobalFetch: boolean): void {
  const missing = [...(usesGlobalFetch ? ["fetch"] : []), ...NEEDED].filter(
    (name) => !Reflect.get(globalThis, name),
  );
  if (!missing.length) return;
  throw new TokenkeepError(
    "config",
    `This environment has no global ${missing.join(", ")}. In jsdom, load a polyfill such as whatwg-fetch.`,
  );
}
