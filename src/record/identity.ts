// Who a login belongs to, as far as its tokens, its reply and its credentials show.
import { nameIn, organisationIn } from "../replies/credentials.js";
import { isObject } from "../replies/fields.js";
import { type Claims, claimsOf } from "../replies/jwt.js";
import type { TokenResponse } from "../replies/token-response.js";
import { joined, mentions, normalize } from "../replies/words.js";
import type { Identity, State } from "./state.js";

/** Claims that name the user where there is no `sub`, or one that is the same for everybody. */
const USER_CLAIMS = ["userid", "uid", "oid", "nameid", "nameidentifier"];
/** These are read only if there is no `sub`. The user can change them. */
const EDITABLE_CLAIMS = ["id", "email", "username", "preferredusername"];
/** On their own, these may name the tenant, or the employer that the user typed into a profile. */
const ORGANISATIONS = ["org", "organization", "organisation", "workspace", "company", "team"];
/** `org_id`, `activeOrganizationId`, `x-hasura-tenant-id`, `o: { id }` */
const TENANT_CLAIMS = [
  ...joined(
    ["", "active", "current", "xhasura"],
    [...ORGANISATIONS, "tenant"],
    ["", "id", "code", "slug"],
  ),
  ...["o", "orgs", "tid", "realm", "accountid", "resourceownerid"],
];
/** Claims that hold what the user has typed: `profile`, `user_metadata`. */
const PROFILE_GROUPS = ["profile", "usermeta", "unsafe", "address", "traits", "attributes"];
/** What comes before the name in `https://example.com/org_id` and `custom:org_id`. */
const NAMESPACE = /^.*[/:](?!id$)/;

// A fingerprint's key says where the claim was found, so that like is compared with like. These
// prefixes are part of the stored format.
const ID_TOKEN = "id.";
const REPLY = "reply.";
const PROFILE = "user.";
/** Marks a claim that may change in a renewal. It only tells one login from another. */
const EDITABLE = "loose.";
const LOGIN_ORGANISATION = "login.org";
const USER_KEYS = ["subject", "name", `${ID_TOKEN}sub`, `${PROFILE}id`, ...USER_CLAIMS];

type Fingerprints = Record<string, number>;

/** FNV-1a. It is quick to reverse for short text, so it is never stored whole for a password. */
export function fingerprint(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 16777619);
  return hash;
}

/** Only a number or a string that is not empty names anything. */
function fingerprintOf(value: unknown): number | undefined {
  const isName = typeof value === "number" || (typeof value === "string" && value !== "");
  return isName ? fingerprint(`${value}`) : undefined;
}

/** `{ id: "acme" }`, `["acme"]` and `{ acme: {} }` all name one. A longer list is of memberships. */
function nameOf(value: unknown): unknown {
  if (!isObject(value)) return value;
  const names = Array.isArray(value) ? value : Object.keys(value);
  return value.id ?? (names.length === 1 ? names[0] : undefined);
}

/** An identifier has no spaces, so "Acme Inc." is a name to display. */
function isTypedByUser(value: unknown, group: string): boolean {
  return typeof value === "string" && (mentions(group, PROFILE_GROUPS) || value.includes(" "));
}

/** `group` is the name of the claim that these claims are nested in. */
function fingerprintsIn(claims: Claims | undefined, names: string[], prefix = "", group = "") {
  const found: Fingerprints = {};
  for (const [key, value] of Object.entries(claims ?? {})) {
    const name = normalize(key.replace(NAMESPACE, ""));
    const hash = names.includes(name) ? fingerprintOf(nameOf(value)) : undefined;
    if (hash === undefined) continue;
    // Two logins are always compared by the organisation, even if a renewal may change it.
    const mayBeEditable = ORGANISATIONS.includes(name);
    if (mayBeEditable) found[EDITABLE + prefix + name] = hash;
    if (!mayBeEditable || !isTypedByUser(value, group)) found[prefix + name] = hash;
  }
  return found;
}

function identityInToken(accessToken: string | undefined): Identity {
  const claims = claimsOf(accessToken) ?? {};
  const subject = fingerprintOf(claims.sub);
  // A tenant may be one level down, as in `app_metadata.tenant_id`.
  const nested = Object.entries(claims).map(
    ([group, inner]) => isObject(inner) && fingerprintsIn(inner, TENANT_CLAIMS, "", group),
  );
  const found: Fingerprints = Object.assign(
    {},
    ...nested,
    fingerprintsIn(claims, [...USER_CLAIMS, ...TENANT_CLAIMS]),
    subject === undefined && fingerprintsIn(claims, EDITABLE_CLAIMS, EDITABLE),
  );
  return { subject, claims: found };
}

export function identityInResponse({ access, idToken, beside, user }: TokenResponse): Identity {
  const claims = {
    ...fingerprintsIn(claimsOf(idToken), ["sub", ...TENANT_CLAIMS], ID_TOKEN),
    ...fingerprintsIn(beside, TENANT_CLAIMS, REPLY),
    ...fingerprintsIn(user, ["id"], PROFILE),
  };
  return merge({ claims }, identityInToken(access));
}

export function identityInCredentials(credentials: object): Identity {
  const organisation = fingerprintOf(organisationIn(credentials));
  const claims = organisation === undefined ? undefined : { [LOGIN_ORGANISATION]: organisation };
  return { name: fingerprintOf(nameIn(credentials)), claims };
}

/** Combines two identities. Where they disagree, `newer` counts. */
export function merge(older: Identity, newer: Identity): Identity {
  const claims = { ...older.claims, ...newer.claims };
  return {
    subject: newer.subject ?? older.subject,
    name: newer.name ?? older.name,
    claims: Object.keys(claims).length ? claims : undefined,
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

const flatten = ({ subject, name, claims }: Identity): Partial<Fingerprints> => ({
  ...claims,
  subject,
  name,
});

/** Any difference wins, and only a claim that names a user can prove that two are the same. */
export function compare(a: Identity, b: Identity, by: "fixed" | "editable" = "fixed") {
  const [first, second] = [flatten(a), flatten(b)];
  const shared = Object.keys(first)
    .filter((key) => key.startsWith(EDITABLE) === (by === "editable"))
    .filter((key) => first[key] !== undefined && second[key] !== undefined);
  if (shared.some((key) => first[key] !== second[key])) return "different";
  return shared.some((key) => USER_KEYS.includes(key)) ? "same" : "unknown";
}

/** Finds the differences that a renewal may bring, but that between two logins mean another user. */
export function differAsLogins(a: Identity, b: Identity): boolean {
  const hasTenant = ({ claims = {} }: Identity) =>
    TENANT_CLAIMS.some((name) => name in claims || EDITABLE + name in claims);
  const bothHaveSubjects = a.subject !== undefined && b.subject !== undefined;
  if (bothHaveSubjects && hasTenant(a) !== hasTenant(b)) return true;
  return compare(a, b, "editable") === "different";
}
