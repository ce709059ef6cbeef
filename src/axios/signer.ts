// Puts the token into a copy of a request's config. The app's own config never holds it.
import type { AxiosInstance, InternalAxiosRequestConfig as Config } from "axios";
import { placementOf } from "../client/attach.js";
import type { Attach } from "../index.js";

export interface Signer {
  /** The header that has the token, unless it is in the query. */
  header: string | undefined;
  /** A browser and `fetch` would carry such a header along a redirect to any origin. */
  hasCustomHeader: boolean;
  /** Whether the caller has set the token's header for this request, or switched it off. */
  hasOwnCredentials(config: Config): boolean;
  sign(config: Config, token: string): Config;
}

const NO_TOKEN = /(^| )(null|undefined)$/;

type Fields = Record<string, unknown>;

/** It keeps the class that headers have since axios 1.0. V8 is slow with objects that have no prototype. */
export function copyOf<T extends object>(original: T): T {
  const copy = Object.create(Object.getPrototypeOf(original) ?? Object.prototype);
  for (const key of Object.keys(original)) copy[key] = original[key as keyof T];
  return copy;
}

export function keysFor(headers: object | undefined, name: string): string[] {
  const wanted = name.toLowerCase();
  return Object.keys(headers ?? {}).filter((key) => key.toLowerCase() === wanted);
}

function valuesOf(headers: object | undefined, name: string): unknown[] {
  return keysFor(headers, name).map((key) => (headers as Fields)[key]);
}

function withParameter(params: object | undefined, name: string, value: string): object {
  if (!(params instanceof URLSearchParams)) return { ...params, [name]: value };
  const copy = new URLSearchParams(params);
  copy.set(name, value);
  return copy;
}

export function createSigner({ defaults }: AxiosInstance, attach: Attach | undefined): Signer {
  const { header, isStandard, prefix, query } = placementOf(attach);

  /** A default, or `Bearer null`, is most likely left over from the app's earlier way of sending the token. */
  const isLeftOver = (value: unknown) =>
    NO_TOKEN.test(`${value}`) ||
    [defaults.headers, defaults.headers?.common].some((it) => valuesOf(it, header).includes(value));

  return {
    header: query ? undefined : header,
    hasCustomHeader: !isStandard,
    hasOwnCredentials({ auth, headers }) {
      if (query) return false;
      // axios puts `auth` into `Authorization`, in place of any other value.
      if (auth && isStandard) return true;
      return valuesOf(headers, header).some((it) => (it || it === false) && !isLeftOver(it));
    },
    sign(config, token) {
      const signed = copyOf(config);
      signed.headers = copyOf(config.headers);
      // Another adapter may be around this one's wrapper, and be wrapped in its turn.
      signed.tokenkeep = false;
      if (query) {
        if (token) signed.params = withParameter(config.params, query, token);
        return signed;
      }
      // A left-over token must not outlive a logout. A default of another scheme may be for the login.
      for (const key of keysFor(signed.headers, header)) {
        if (token || `${signed.headers[key]}`.startsWith(prefix)) delete signed.headers[key];
      }
      // A session that is only a cookie has no token.
      if (token) signed.headers[header] = prefix + token;
      return signed;
    },
  };
}
