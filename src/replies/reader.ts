import { TokenkeepError } from "../errors.js";
import { type Expiry, findExpiry } from "./expiry.js";
import { type Field, fieldsOf, isAbove, normalize } from "./fields.js";
import { claimsOf } from "./jwt.js";

/** What a token reply holds. */
export interface Grant extends Expiry {
  access: string;
  refresh?: string | undefined;
  refreshField?: string | undefined;
}

const UNNAMED = /^(data|result|payload|key|)$/;
/** Names of the access token, best first. Only a listed name is taken, so a near miss never is. */
const ACCESS = [
  /^(x|oauth2?|jwt|new)?accesstoken$/,
  /^x?(auth|authentication|authorization|bearer|jwt)?token(value)?$|^(jwt|bearer|authorization)$/,
  /^(api|app|user|tenant|login|session|client|security)(access)?token$|^access(jwt)?$/,
  /^(idtoken|sessionjwt)$/,
  UNNAMED,
];
const REFRESH = [/^(x|oauth2?|jwt|new)?refreshtoken$/, /^(refresh(jwt)?|renew(al)?token)$/];
const OTHER_PURPOSE =
  /[cx]srf|mfa|2fa|twofactor|otp|reset|verif|confirm|challenge|captcha|device|push|invit|pagin/;

export const VALID_TOKEN: RegExp = /^[!-~]+$/;

export function withoutScheme(token: string): string {
  return token.trim().replace(/^(bearer|jwt|token) +/i, "");
}

/** Text that no field name vouches for must be a JWT, or too random to be a word. */
function looksLikeToken(text: string): boolean {
  const isRandom = /^[\w.~+/|=-]{20,}$/.test(text) && /\d[a-z]+\d|[a-z]\d+[a-z]/i.test(text);
  return isRandom || !!claimsOf(text);
}

/** Fields which say that a token beside or below them is not a finished login's. */
const UNFINISHED =
  /^(?=\w*(requir|need))\w*(mfa|2fa|twofactor|otp)\w*=true|=(mfa|2fa|two.?factor|otp).?requir|^(token)?type=\S*(mfa|2fa|otp|reset|csrf)|^(is)?success=false/i;

/** The text fields that could be tokens, each named for what it is for. */
function candidatesIn(fields: Field[]): Field[] {
  // Only the shallowest, since each is compared with every candidate.
  const objections = fields.filter((it) => UNFINISHED.test(`${it.name}=${it.value}`)).slice(0, 20);
  const besideRefresh = new Set(
    fields.flatMap(({ name, owner }) => (/^refresh(token)?$/.test(name) ? owner : [])),
  );
  return fields.flatMap((field) => {
    const { parent, owner, path } = field;
    // Under `errors`, a field named for a token holds a complaint about it.
    if (typeof field.value !== "string" || /(^|,)errors?,/i.test(`${path}`)) return [];
    const value = withoutScheme(field.value);
    let { name } = field;
    // Beside a refresh token it is the access token, whatever the envelope is called.
    if (!besideRefresh.has(owner)) {
      if (name === "access" && /^[a-z_ ]{3,}$/i.test(value)) return [];
      if (/^((jwt)?token(value)?|value|jwt|data|key)$/.test(name)) {
        if (objections.some((objection) => isAbove(objection, field))) return [];
        if (OTHER_PURPOSE.test(normalize(`${path}`))) return [];
        // In `{ refresh: { token } }` and `{ type: "refresh", token }`, the object says which it is.
        const { type } = owner as { type?: unknown };
        const label = typeof type === "string" ? normalize(type) : "";
        const role = /^(access|refresh)(token)?$/.exec(label)?.[1] ?? parent;
        if (name === "value" && label === "bearer") name = "token";
        if (/^(access|refresh|id|auth|)token$/.test(role)) name = role;
        if (/^(access|refresh)$/.test(role)) name = `${role}token`;
      }
    }
    const isToken = UNNAMED.test(name)
      ? looksLikeToken(value)
      : !/^(null|undefined|Bearer|)$/.test(value);
    return isToken ? { ...field, name, value } : [];
  });
}

/** The field with the best name, and of those the shallowest. */
function pick(fields: Field[], names: RegExp[]): Field | undefined {
  for (const pattern of names) {
    const [best, ...rest] = fields.filter(({ name }) => pattern.test(name));
    if (!best) continue;
    if (rest.some(({ path, value }) => path.length === best.path.length && value !== best.value)) {
      throw new TokenkeepError("bad-token-reply", "Two fields could equally be the token.");
    }
    return best;
  }
  return undefined;
}

/** Where the tokens are among the fields of a reply. */
interface Found {
  access?: Field | undefined;
  refresh?: Field | undefined;
}

export function findTokens(fields: Field[]): Found {
  const all = candidatesIn(fields);
  // A user's profile may list the tokens of linked accounts.
  const own = all.filter(
    ({ path }) => !/,\d+,|identit|provider|integration|linked/i.test(`${path}`),
  );
  const candidates = pick(own, ACCESS) ? own : all;
  return { access: pick(candidates, ACCESS), refresh: pick(candidates, REFRESH) };
}

/** The name to send a refresh token back under. In `{ refresh_token: { value } }`, the object's. */
export function fieldNameOf({ path }: Field): string {
  const [key = "", outer = ""] = [...path].reverse();
  if (/re(fresh|new)/i.test(key)) return key;
  return /token/i.test(outer) ? outer : "refreshToken";
}

/** The tokens in a reply's body or headers, or `undefined` if there is no access token. */
export function readGrant(fields: Field[], headers: Headers): Grant | undefined {
  let { access, refresh } = findTokens(fields);
  if (!access || access.name === "idtoken") {
    const named = [...headers].filter(([name]) => /token|^authorization/.test(name));
    const sent = findTokens(fieldsOf(Object.fromEntries(named)));
    access = sent.access ?? access;
    refresh ??= sent.refresh && { ...sent.refresh, path: ["refresh_token"] };
  }
  return toGrant(fields, { access, refresh });
}

export function toGrant(fields: Field[], { access, refresh }: Found): Grant | undefined {
  if (!access) return undefined;
  if (!VALID_TOKEN.test(access.value as string)) {
    throw new TokenkeepError("bad-token-reply", "The token has characters unfit for a header.");
  }
  return {
    access: access.value as string,
    refresh: refresh?.value as string | undefined,
    refreshField: refresh && fieldNameOf(refresh),
    ...findExpiry(fields, access),
  };
}
