import { TokenkeepError } from "../errors.js";
import { quote } from "../replies/explanation.js";

/** A sign-in that did not come about. `error` is an OAuth error code, or one of ours in that style. */
export function signInError(error: string, description?: string): TokenkeepError {
  const [code, detail] = [quote(error, []), quote(description || error, [])];
  const message = description ? `${code}: ${detail}` : code;
  const rejected = new TokenkeepError("login-refused", `The sign-in ended with ${message}`);
  const data = { value: { error: code, error_description: description && detail } };
  return Object.defineProperty(Object.assign(rejected, { detail }), "data", data);
}
