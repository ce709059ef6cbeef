// What a session knows of `cookieSupport()`, beyond the public `CookieSupport`. The code is in `node/cookies/`.
import type { TokenkeepError } from "../errors.js";
import { type Hidden, hidden } from "../hidden.js";
import type { Jar } from "../providers/provider.js";
import type { State } from "../record/state.js";
import type { Store } from "./store.js";

type Cookies = Jar["cookies"];

/** Keeps the cookies that ordinary responses set, with few writes and none on a call's path. */
export interface CookieKeeper {
  /** The state's cookies, with the changes that are not stored yet. */
  current(state: State): Cookies;
  /** A call under `state` was sent with the cookies `before`, and its responses left them as `after`. */
  keep(state: State, before: Cookies, after: Cookies): void;
  /** Stores the changes now. It gives nothing if there are none, and never rejects. */
  flush(): Promise<void> | undefined;
}

export const cookieTraits: Hidden<{
  /** When the cookie that holds the login ends, in Unix milliseconds. */
  endOf(cookies: Cookies): number | undefined;
  createKeeper(store: Store, report: (error: TokenkeepError) => void): CookieKeeper;
}> = /* @__PURE__ */ hidden("cookies");
