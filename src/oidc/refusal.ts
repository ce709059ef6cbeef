import { TokenkeepError } from "../errors.js";
import { quote } from "../replies/explanation.js";

/** A sign-in that did not come about. `error` is an OAuth error code, or one of ours in that style. */
export function refusal(error: string, description?: string): TokenkeepError {
  const [code, detail] = [quote(error, []), quote(description || error, [])];
  const words = description ? `${code}: ${detail}` : code;
  const refused = new TokenkeepError("login-refused", `The sign-in ended with ${words}`);
  const data = { value: { error: code, error_description: description && detail } };
  return Object.defineProperty(Object.assign(refused, { detail }), "data", data);
}
