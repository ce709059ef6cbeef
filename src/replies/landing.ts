// What a page is, by its URL. A form login answers by redirecting: back to the form, or onwards.
import { normalize, wordsOf } from "./words.js";

/** `/login`, `/users/sign_in` */
const LOGIN_PAGES = ["login", "logon", "signin", "signon"];
// biome-ignore format: a word list
/** Where a login ends that has failed, or is not finished: `/error`, `/two-factor-challenge`. */
const STOP_PAGES = [
  "error", "loginerror", "lockout", "mfa", "2fa", "otp", "twofactor", "loginwith2fa",
];
/** Words that leave such a page what it is: `/wp-login.php`, `/login-failed`. */
const DECORATIONS = [
  ...["wp", "user", "users", "admin", "account", "auth", "form", "page", "failed", "failure"],
  ...["challenge", "php", "html", "htm", "asp", "aspx", "jsp", "xhtml", "do", "action"],
];
/** `/login/success` */
const ONWARD_PAGES = ["success", "complete", "done", "callback"];
/** The form of a login that is a resource, as in Rails. */
const NEW_SESSION = /\/sessions?\/new\/?$/;
/** `?error`, `?login_error=1`, `?login=failed` */
const FAILURES = ["error", "failed", "failure"];
const UNSET = ["0", "false"];

/** By whole path segments, so that `/catalog/index` and `/login-history` are other pages. */
function isOneOf({ pathname }: URL, pages: string[]): boolean {
  const names = pathname.split("/").map((segment) => {
    const [name = ""] = segment.split(";");
    return wordsOf(name)
      .filter((word) => !DECORATIONS.includes(word))
      .join("");
  });
  return (
    names.some((name) => pages.includes(name)) && !names.some((it) => ONWARD_PAGES.includes(it))
  );
}

export function isLoginPage(url: URL): boolean {
  return isOneOf(url, LOGIN_PAGES) || NEW_SESSION.test(url.pathname);
}

/** Whether a login that ended on this page has failed. */
export function isFailedLanding(url: URL): boolean {
  const reportsFailure = ([name, value]: [string, string]) =>
    FAILURES.includes(normalize(value)) ||
    (wordsOf(name).some((word) => FAILURES.includes(word)) && !UNSET.includes(value));
  return isLoginPage(url) || isOneOf(url, STOP_PAGES) || [...url.searchParams].some(reportsFailure);
}
