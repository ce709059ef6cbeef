import { TokenkeepError } from "../errors.js";
import { type Expiry, findExpiry } from "./expiry.js";
import { type Field, fieldsOf, normalize } from "./fields.js";
import { claimsOf } from "./jwt.js";

/** What a token reply holds. */
export interface Grant extends Expiry {
  access: string;
  refresh?: string | undefined;
  refreshField?: string | undefined;
}

/** Names of the access token, best first. Only a listed name is taken, so a near miss never is. */
const ACCESS = [
  /^(x|oauth2?|jwt|new)?accesstoken$/,
  /^x?(auth|authentication|authorization|bearer|jwt)?token$|^(jwt|bearer|authorization)$/,
  /^(api|app|user|login|session|client|security)(access)?token$|^access(jwt)?$/,
  /^idtoken$/,
  /^(data|result|payload|key|)$/,
];
const REFRESH = [/^(x|oauth2?|jwt|new)?refreshtoken$/, /^(refresh(jwt)?|renew(al)?token)$/];
const OTHER_PURPOSE =
  /[cx]srf|mfa|2fa|twofactor|otp|reset|verif|confirm|challenge|captcha|device|push|invit|pagin/;

export const VALID_TOKEN: RegExp = /^[!-~]+$/;

export function withoutScheme(token: string): string {
  return token.trim().replace(/^(bearer|jwt|token)( +|$)/i, "");
}

/** Text that no field name vouches for must be a JWT, or too random to be a word. */
function looksLikeToken(text: string): boolean {
  const isRandom = /^[\w.~+/|=-]{20,}$/.test(text) && /\d[a-z]+\d|[a-z]\d+[a-z]/i.test(text);
  return isRandom || !!claimsOf(text);
}

/** The name that says what a field is for: in `{ refresh: { token } }`, the object's. */
function roleOf({ name, parent, owner, path }: Field): string {
  if (!/^(token|value|jwt|tokenvalue|data|key)$/.test(name)) return name;
  const siblings = Object.entries(owner).map(([key, value]) => normalize(`${key}${value}`));
  // Beside a refresh token it is the access token, whatever the envelope is called.
  if (name === "token" && siblings.some((text) => /^refreshtoken(?!exp)/.test(text))) return name;
  const awaitsStep = siblings.some(
    (text) => /(requir|need).*true$|^(token)?type/.test(text) && OTHER_PURPOSE.test(text),
  );
  if (awaitsStep || OTHER_PURPOSE.test(normalize(`${path}`))) return "other";
  if (/^(access|refresh)$/.test(parent)) return `${parent}token`;
  return /^(access|refresh|id|auth|)token$/.test(parent) ? parent : name;
}

function isPlausible(role: string, text: string): boolean {
  if (ACCESS[4]?.test(role)) return looksLikeToken(text);
  // As in `{ access: "denied" }` and `{ token: "null" }`.
  return !(role === "access" ? /^[a-z_ ]{3,}$|^$/i : /^(null|undefined|)$/).test(text);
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
export function findTokens(fields: Field[]): { access?: Field; refresh?: Field } {
  const roles = new Map<object, Record<string, string>>();
  const candidates = fields.flatMap((field) => {
    if (typeof field.value !== "string") return [];
    // Judged once per object and name, or a reply could make this quadratic.
    const known = roles.get(field.owner) ?? Object.create(null);
    roles.set(field.owner, known);
    known[field.name] ??= roleOf(field);
    const [name, value] = [known[field.name], withoutScheme(field.value)];
    return isPlausible(name, value) ? { ...field, name, value } : [];
  });
  return { access: pick(candidates, ACCESS), refresh: pick(candidates, REFRESH) };
}

/** The tokens in a reply's body or headers, or `undefined` if there is no access token. */
export function readGrant(body: unknown, headers?: Headers): Grant | undefined {
  const fields = fieldsOf(body);
  let { access, refresh } = findTokens(fields);
  if (!access || access.name === "idtoken") {
    const named = [...(headers ?? [])].filter(([name]) => /token|^authorization/.test(name));
    const sent = findTokens(fieldsOf(Object.fromEntries(named)));
    access = sent.access ?? access;
    refresh ??= sent.refresh && { ...sent.refresh, path: ["refresh_token"] };
  }
  if (!access) return undefined;
  if (!VALID_TOKEN.test(access.value as string)) {
    throw new TokenkeepError("bad-token-reply", "The token has characters unfit for a header.");
  }
  const key = refresh?.path.at(-1);
  return {
    access: access.value as string,
    refresh: refresh?.value as string | undefined,
    refreshField: key && (/re(fresh|new)/i.test(key) ? key : "refreshToken"),
    ...findExpiry(fields, access),
  };
}
