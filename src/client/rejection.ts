import { type Hidden, hidden } from "../hidden.js";

/** On a response, or an error, that reaches the caller although the token was turned down. */
export const rejection: Hidden<true> = /* @__PURE__ */ hidden("rejection");
