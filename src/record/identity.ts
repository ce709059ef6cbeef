// Who a login belongs to, as far as its tokens, its reply and its credentials show.
import { nameIn, organisationIn } from "../replies/credentials.js";
import { isObject } from "../replies/fields.js";
import type { Grant } from "../replies/grant.js";
import { type Claims, claimsOf } from "../replies/jwt.js";
import { joined, normalize } from "../replies/words.js";
import type { Identity, State } from "./state.js";

/** Claims that name the user where there is no `sub`, or one that is the same for everybody. */
const USER_CLAIMS = ["userid", "uid", "oid", "nameid", "nameidentifier"];
/** Read only without a `sub`. They may change in a renewal, so they only tell logins apart. */
const LOOSE_CLAIMS = ["id", "email", "username", "preferredusername"];
/** `org_id`, `activeOrganizationId`, `x-hasura-tenant-id`, `o: { id }` */
const TENANT_CLAIMS = [
  ...joined(
    ["", "active", "current", "xhasura"],
    ["org", "organization", "organisation", "tenant", "workspace", "company", "team"],
    ["", "id", "code", "slug"],
  ),
  ...["o", "orgs", "tid", "realm", "accountid", "resourceownerid"],
];
/** What comes before the name in `https://example.com/org_id` and `custom:org_id`. */
const NAMESPACE = /^.*[/:](?!id$)/;

// A sign is named for where it was found, so that like is compared with like.
const ID_TOKEN = "id.";
const REPLY = "reply.";
const PROFILE = "user.";
const LOOSE = "loose.";
const LOGIN_ORGANISATION = "login.org";
const USER_SIGNS = ["subject", "name", `${ID_TOKEN}sub`, `${PROFILE}id`, ...USER_CLAIMS];

type Signs = Record<string, number>;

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

/** `{ id: "acme" }`, `["acme"]` and `{ acme: {} }` all name one. A longer list is of memberships. */
function nameOf(value: unknown): unknown {
  if (!isObject(value)) return value;
  const names = Array.isArray(value) ? value : Object.keys(value);
  return value.id ?? (names.length === 1 ? names[0] : undefined);
}

function signsAmong(claims: Claims | undefined, names: string[], prefix = ""): Signs {
  const signs = Object.entries(claims ?? {}).flatMap(([key, value]) => {
    const name = normalize(key.replace(NAMESPACE, ""));
    const sign = names.includes(name) ? signOf(nameOf(value)) : undefined;
    return sign === undefined ? [] : [[prefix + name, sign]];
  });
  return Object.fromEntries(signs);
}

function identityInToken(accessToken: string | undefined): Identity {
  const claims = claimsOf(accessToken) ?? {};
  const subject = signOf(claims.sub);
  // A tenant may be one level down, as in `app_metadata.tenant_id`.
  const groups = Object.values(claims).filter(isObject);
  const signs: Signs = Object.assign(
    {},
    ...groups.map((group) => signsAmong(group, TENANT_CLAIMS)),
    signsAmong(claims, [...USER_CLAIMS, ...TENANT_CLAIMS]),
    subject === undefined ? signsAmong(claims, LOOSE_CLAIMS, LOOSE) : {},
  );
  return { subject, signs };
}

export function identityInGrant({ access, idToken, beside, user }: Grant): Identity {
  const signs = {
    ...signsAmong(claimsOf(idToken), ["sub", ...TENANT_CLAIMS], ID_TOKEN),
    ...signsAmong(beside, TENANT_CLAIMS, REPLY),
    ...signsAmong(user, ["id"], PROFILE),
  };
  return merge({ signs }, identityInToken(access));
}

export function identityInCredentials(credentials: object): Identity {
  const organisation = signOf(organisationIn(credentials));
  const signs: Signs = organisation === undefined ? {} : { [LOGIN_ORGANISATION]: organisation };
  return { name: signOf(nameIn(credentials)), signs };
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
  const identity = known.get(state) ?? merge(state, identityInToken(state.tokens?.access_token));
  known.set(state, identity);
  return identity;
}

const flatten = ({ subject, name, signs }: Identity): Partial<Signs> => ({
  ...signs,
  subject,
  name,
});

function compareBy(a: Identity, b: Identity, counts: (sign: string) => boolean) {
  const [first, second] = [flatten(a), flatten(b)];
  const shared = Object.keys(first).filter(
    (sign) => counts(sign) && first[sign] !== undefined && second[sign] !== undefined,
  );
  if (shared.some((sign) => first[sign] !== second[sign])) return "different";
  return shared.some((sign) => USER_SIGNS.includes(sign)) ? "same" : "unknown";
}

/** Any difference wins, and only a sign that names a user is proof. */
export function compare(a: Identity, b: Identity): "same" | "different" | "unknown" {
  return compareBy(a, b, (sign) => !sign.startsWith(LOOSE));
}

/** Differences that a renewal may bring, but that between two logins mean another user. */
export function differAsLogins(a: Identity, b: Identity): boolean {
  const hasTenant = ({ signs = {} }: Identity) => TENANT_CLAIMS.some((claim) => claim in signs);
  const bothHaveSubjects = a.subject !== undefined && b.subject !== undefined;
  if (bothHaveSubjects && hasTenant(a) !== hasTenant(b)) return true;
  return compareBy(a, b, (sign) => sign.startsWith(LOOSE)) === "different";
}
