// Turns a redirect, or a page, into a reply that says what it means.
import { discard, mediaTypeOf } from "../http/body.js";
import { changesOnlySlash } from "../http/hop.js";
import { parseURL } from "../http/url.js";
import { isFailedLanding } from "../replies/landing.js";
import { mentions } from "../replies/words.js";

const PASSWORD_INPUT = /type=["']?password/i;
const FAILURE_WORDS = ["login", "logon", "signin", "error", "fail"];
/** At the end of a redirect, these are still the server's answer to the request. */
const REJECTION_STATUSES = [400, 401, 403, 422, 429];

const rejection = (message: string) => new Response(JSON.stringify({ message }), { status: 401 });
const success = () => new Response("{}");

/** Status 0 is a redirect that the browser hides. A 3xx is one that leaves the origin. */
function wasRedirected({ status, url }: Response, asked: string | URL): boolean {
  if (status === 0 || (status >= 300 && status <= 399)) return true;
  const [from, to] = [parseURL(asked), url ? parseURL(url) : undefined];
  if (!from || !to) return false;
  to.search = from.search;
  return from.pathname !== to.pathname && !changesOnlySlash({ from, to });
}

const hasPasswordInput = async (page: Response) => PASSWORD_INPUT.test(await page.clone().text());

/** A URL that only suggests a login, such as `/index.php?page=login`, counts if the form is there. */
async function isFailure(page: Response): Promise<boolean> {
  const url = new URL(page.url);
  const suggestsFailure = mentions(url.pathname + url.search, FAILURE_WORDS);
  return isFailedLanding(url) || (suggestsFailure && hasPasswordInput(page));
}

/**
 * A form login answers with a page, or a redirect to one. With a `user` route to ask next, where it
 * leads is no matter. Without one, the page's URL is all there is to go by.
 */
export async function interpretLanding(
  response: Response,
  asked: string | URL,
  hasUserRoute: boolean,
): Promise<Response> {
  const { ok, status, url, headers } = response;
  const isPage = ok && mediaTypeOf(headers).includes("html");
  const isMoved =
    wasRedirected(response, asked) || (isPage && !!url && url !== parseURL(asked)?.href);
  if (!isMoved) {
    const isFormAgain = isPage && (await hasPasswordInput(response));
    if (isFormAgain) return rejection("It shows the login form again");
    return isPage && hasUserRoute ? success() : response;
  }
  const isLeftToUserRoute = hasUserRoute && status < 500 && !REJECTION_STATUSES.includes(status);
  if (!isLeftToUserRoute && !isPage) return response;
  const hasFailed = !isLeftToUserRoute && (await isFailure(response));
  discard(response);
  return hasFailed ? rejection(`It leads to ${new URL(url).pathname}`) : success();
}

/** A server that is asked who is logged in redirects to its login page if nobody is. */
export function nobodyIfRedirected(response: Response, asked: string | URL): Response {
  if (!wasRedirected(response, asked)) return response;
  discard(response);
  return rejection("It redirects");
}
