// Which of an instance's requests may have the token.
import type { AxiosInstance, AxiosRequestConfig } from "axios";
import { createOriginTest as createURLTest, type IsOurs } from "../client/origins.js";
import { pageURL, parseURL } from "../http/url.js";

export interface OriginTest {
  url: IsOurs;
  request(config: AxiosRequestConfig): boolean;
}

/** As axios tells them. */
const ABSOLUTE_URL = /^([a-z][a-z\d+\-.]*:)?\/\//i;
/** What axios resolves a path against in Node, where it goes to a `socketPath` or to a mock. */
const NO_PAGE = "http://localhost";

function urlOf(http: AxiosInstance, config: AxiosRequestConfig): string {
  const { baseURL, allowAbsoluteUrls } = config;
  const url = `${config.url ?? ""}`;
  if (!baseURL) return url;
  if (!ABSOLUTE_URL.test(url))
    return `${`${baseURL}`.replace(/\/+$/, "")}/${url.replace(/^\/+/, "")}`;
  // Only axios knows whether its version has this option.
  return allowAbsoluteUrls === false ? http.getUri(config) : url;
}

function isPathWithoutPage(url: string): boolean {
  return !pageURL() && !parseURL(url) && parseURL(url, NO_PAGE)?.origin === NO_PAGE;
}

export function createOriginTest(
  http: AxiosInstance,
  origins: readonly (string | URL)[] | undefined,
): OriginTest {
  const given = origins === undefined ? undefined : createURLTest({ origins });
  let byDefault: { baseURL: string | undefined; test: IsOurs } | undefined;

  function url(target: string): boolean {
    if (given) return given(target);
    // Many apps set `defaults.baseURL` only after they have loaded their configuration.
    const { baseURL } = http.defaults;
    if (!byDefault || byDefault.baseURL !== baseURL) {
      // axios takes `api` for a relative URL too, and not only `/api`.
      const resolved = baseURL && parseURL(baseURL);
      byDefault = { baseURL, test: createURLTest({ baseURL: resolved ? resolved.origin : "" }) };
    }
    return byDefault.test(target);
  }

  return {
    url,
    request(config) {
      // This spares the usual request all work on its URL.
      const { baseURL } = config;
      const hasUsualBase =
        !origins && baseURL === http.defaults.baseURL && ABSOLUTE_URL.test(`${baseURL}`);
      if (hasUsualBase && !ABSOLUTE_URL.test(`${config.url}`)) return true;
      const target = urlOf(http, config);
      return (!ABSOLUTE_URL.test(target) && isPathWithoutPage(target)) || url(target);
    },
  };
}
