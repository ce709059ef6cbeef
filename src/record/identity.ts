// Who a login belongs to, as far as its tokens and credentials show.
import { nameIn, organisationIn } from "../replies/credentials.js";
import { isObject } from "../replies/fields.js";
import { type Claims, claimsOf } from "../replies/jwt.js";
import { normalize } from "../replies/words.js";
import type { Identity, State } from "./state.js";

/** Claims that name the user where there is no `sub`, or one that is the same for everybody. */
const USER_CLAIMS = ["userid", "uid"];
const TENANT_CLAIMS = [
  ...[
    "org",
    "orgid",
    "orgcode",
    "organization",
    "organizationid",
    "organisation",
    "organisationid",
  ],
  ...["tenant", "tenantid", "tid", "workspaceid", "companyid", "teamid", "accountid"],
];
/** Signs that are no claim of the access token. */
const ID_SUBJECT = "idsub";
const LOGIN_ORGANISATION = "loginorg";
const USER_SIGNS = ["subject", "name", ID_SUBJECT, ...USER_CLAIMS];
/** What comes before the name in `https://example.com/org_id` and `custom:org_id`. */
const NAMESPACE = /^.*[/:]/;

/** FNV-1a. It is never given a password, which it would help to guess. */
export function fingerprint(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 16777619);
  return hash;
}

/** Only a non-empty string or a number names anything. */
function signOf(value: unknown): number | undefined {
  const isName = typeof value === "number" || (typeof value === "string" && value !== "");
  return isName ? fingerprint(`${value}`) : undefined;
}

function signsAmong(claims: Claims, names: string[]): [string, number][] {
  return Object.entries(claims).flatMap(([key, value]) => {
    const name = normalize(key.replace(NAMESPACE, ""));
    const sign = signOf(isObject(value) ? value.id : value);
    return names.includes(name) && sign !== undefined ? [[name, sign]] : [];
  });
}

export function identityInTokens(accessToken: string | undefined, idToken?: string): Identity {
  const claims = claimsOf(accessToken) ?? {};
  // A tenant may be one level down, as in `app_metadata.tenant_id`.
  const groups = Object.values(claims).filter(isObject);
  const signs = Object.fromEntries([
    ...groups.flatMap((group) => signsAmong(group, TENANT_CLAIMS)),
    ...signsAmong(claims, [...USER_CLAIMS, ...TENANT_CLAIMS]),
    ...signsAmong({ [ID_SUBJECT]: claimsOf(idToken)?.sub }, [ID_SUBJECT]),
    ...signsAmong(claimsOf(idToken) ?? {}, TENANT_CLAIMS).map(([name, sign]) => [
      `id${name}`,
      sign,
    ]),
  ]);
  return { subject: signOf(claims.sub), signs };
}

export function identityInCredentials(credentials: object): Identity {
  const organisation = { [LOGIN_ORGANISATION]: organisationIn(credentials) };
  return {
    name: signOf(nameIn(credentials)),
    signs: Object.fromEntries(signsAmong(organisation, [LOGIN_ORGANISATION])),
  };
}

/** What both say. Where they disagree, `newer` counts. */
export function merge(older: Identity, newer: Identity): Identity {
  const signs = { ...older.signs, ...newer.signs };
  return {
    subject: newer.subject ?? older.subject,
    name: newer.name ?? older.name,
    signs: Object.keys(signs).length ? signs : undefined,
  };
}

/** Thousands of waiting calls may ask about one state. */
const known = /* @__PURE__ */ new WeakMap<State, Identity>();

/** The token is read too, since a person or an earlier release may have stored it. */
export function identityOf(state: State): Identity {
  const identity = known.get(state) ?? merge(state, identityInTokens(state.tokens?.access_token));
  known.set(state, identity);
  return identity;
}

function flatten({ subject, name, signs }: Identity): Record<string, number | undefined> {
  return { ...signs, subject, name };
}

/** Compares like with like. Any difference wins, and only a sign that names a user is proof. */
export function compare(a: Identity, b: Identity): "same" | "different" | "unknown" {
  const [first, second] = [flatten(a), flatten(b)];
  const shared = Object.keys(first).filter(
    (sign) => first[sign] !== undefined && second[sign] !== undefined,
  );
  if (shared.some((sign) => first[sign] !== second[sign])) return "different";
  return shared.some((sign) => USER_SIGNS.includes(sign)) ? "same" : "unknown";
}

/** Of two tokens that name their user, one is for an organisation and the other is not. */
export function differInTenancy(a: Identity, b: Identity): boolean {
  const hasTenant = ({ signs = {} }: Identity) => TENANT_CLAIMS.some((claim) => claim in signs);
  return a.subject !== undefined && b.subject !== undefined && hasTenant(a) !== hasTenant(b);
}
