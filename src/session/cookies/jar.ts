// What a session knows of `cookieSupport()`, beyond the public `CookieSupport`. The code is in `node/cookies/`.
import type { TokenkeepError } from "../../errors.js";
import type { Success } from "../../providers/outcome.js";
import type { Jar } from "../../providers/provider.js";
import type { State } from "../../record/state.js";
import type { Store } from "../store/store.js";

type Cookies = Jar["cookies"];

/** Stores the cookies that ordinary responses set, with few writes and none that a call waits for. */
export interface CookieKeeper {
  /** The state's cookies, with the changes that are not stored yet. */
  current(state: State): Cookies;
  /** A call under `state` was sent with the cookies `before`, and its responses left them as `after`. */
  keep(state: State, before: Cookies, after: Cookies): void;
  /** Stores the changes now. It returns nothing if there are none, and never rejects. */
  flush(): Promise<void> | undefined;
}

export interface CookieTraits {
  /** If the reply has no token and gives no expiry, the login cookie's own expiry is used. */
  withExpiry(success: Success): Success;
  /** Finds the cookies in the result of a provider that drove a browser. */
  cookiesOfBrowser(result: unknown): Cookies;
  createKeeper(store: Store, report: (error: TokenkeepError) => void): CookieKeeper;
}
