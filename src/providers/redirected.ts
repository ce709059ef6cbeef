// Turns a redirect, or a page, into a reply that says what it means.
import { discard, mediaTypeOf } from "../http/body.js";
import { changesOnlySlash } from "../http/hop.js";
import { parseURL } from "../http/url.js";
import { isFailedLanding } from "../replies/landing.js";
import { mentions } from "../replies/words.js";

const PASSWORD_INPUT = /type=["']?password/i;
const FAILURE_HINTS = ["login", "logon", "signin", "error", "fail"];
/** At the end of a redirect, these are still the server's word about the request. */
const TELLING_STATUSES = [400, 401, 403, 422, 429];

const refusal = (message: string) => new Response(JSON.stringify({ message }), { status: 401 });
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

/** A URL that only hints at a login, such as `/index.php?page=login`, counts if the form is there. */
async function isFailure(page: Response): Promise<boolean> {
  const url = new URL(page.url);
  const hints = mentions(url.pathname + url.search, FAILURE_HINTS);
  return isFailedLanding(url) || (hints && hasPasswordInput(page));
}

/**
 * A form login answers with a page, or a redirect to one. With a `user` route to ask next, where it
 * leads is no matter. Without one, the page's URL is all there is to go by.
 */
export async function judgeLanding(
  response: Response,
  asked: string | URL,
  hasProof: boolean,
): Promise<Response> {
  const { ok, status, url, headers } = response;
  const isPage = ok && mediaTypeOf(headers).includes("html");
  const isMoved =
    wasRedirected(response, asked) || (isPage && !!url && url !== parseURL(asked)?.href);
  if (!isMoved) {
    const isFormAgain = isPage && (await hasPasswordInput(response));
    if (isFormAgain) return refusal("It shows the login form again");
    return isPage && hasProof ? success() : response;
  }
  const isLeftToProof = hasProof && status < 500 && !TELLING_STATUSES.includes(status);
  if (!isLeftToProof && !isPage) return response;
  const hasFailed = !isLeftToProof && (await isFailure(response));
  discard(response);
  return hasFailed ? refusal(`It leads to ${new URL(url).pathname}`) : success();
}

/** A server that is asked who is logged in redirects to its login page if nobody is. */
export function nobodyIfRedirected(response: Response, asked: string | URL): Response {
  if (!wasRedirected(response, asked)) return response;
  discard(response);
  return refusal("It redirects");
}
