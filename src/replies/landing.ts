// A form login answers by redirecting to a page: back to the form, or onwards.
import { normalize, wordsOf } from "./words.js";

/** `/login`, `/users/sign_in`, `/error`. */
const LOGIN_PAGES = ["login", "logon", "signin", "signon", "error"];
/** Words that leave such a page what it is: `/wp-login.php`, `/login-failed`. */
const DECORATIONS = [
  ...["wp", "user", "users", "admin", "account", "auth", "form", "page", "failed", "failure"],
  ...["php", "html", "htm", "asp", "aspx", "jsp", "xhtml", "do", "action"],
];
/** `?error`, `?login_error=1`, `?login=failed`. */
const FAILURES = ["error", "failed", "failure"];
const UNSET = ["0", "false"];

function isLoginSegment(segment: string): boolean {
  const [name = ""] = segment.split(";");
  const words = wordsOf(name).filter((word) => !DECORATIONS.includes(word));
  const isOnlyPages = words.length > 0 && words.every((word) => LOGIN_PAGES.includes(word));
  return isOnlyPages || LOGIN_PAGES.includes(words.join(""));
}

/** By whole path segments, so that `/catalog/index` and `/login-history` are other pages. */
export function isLoginPage({ pathname }: URL): boolean {
  return pathname.split("/").some(isLoginSegment);
}

/** Whether a login that ended on this page has failed. */
export function isFailedLanding(url: URL): boolean {
  const reportsFailure = ([name, value]: [string, string]) =>
    FAILURES.includes(normalize(value)) ||
    (wordsOf(name).some((word) => FAILURES.includes(word)) && !UNSET.includes(value));
  return isLoginPage(url) || [...url.searchParams].some(reportsFailure);
}
