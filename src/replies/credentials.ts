// What the fields of a login's credentials are for.
import { type Field, fieldsOf, isObject } from "./fields.js";
import { mentions } from "./words.js";

/** Stored fingerprints are made of these and the tenant, so the list cannot change. */
const USER_NAMES = [
  ...["user", "username", "userid", "email", "mail", "useremail", "usermail"],
  ...["login", "account", "phone", "identifier"],
];
/** Read only if none of those is there: `{ emailAddress, password }`. */
const OTHER_USER_NAMES = [
  ...["emailaddress", "phonenumber", "mobile", "loginname", "loginid", "accountname"],
  ...["usernameoremail", "emailorusername", "identity", "uid"],
];
const TENANT_NAMES = ["tenant", "tenantid"];
// biome-ignore format: a word list
/** Other ways to say where the user logs in. */
const ORGANISATION_NAMES = [
  "org", "orgid", "organization", "organizationid", "organisation", "organisationid", "workspace",
  "workspaceid", "company", "companyid", "companycode", "realm", "domain", "subdomain", "site",
  "db", "database",
];
// biome-ignore format: a word list
/** Not secret, and the same on every login. */
const SETTINGS = [
  "granttype", "scope", "audience", "clientid", "strategy", "remember", "rememberme",
];
/** Secrets that work any number of times. Anything else may be a code that works once. */
const LASTING_SECRETS = ["pass", "pwd", "secret", "apikey", "accesskey", "appkey"];
const ONE_TIME = ["onetime", "passcode", "passkey", "otp"];

const named = (fields: Field[], names: string[]) =>
  fields.filter(({ name }) => names.includes(name));
const joinValues = (fields: Field[]) =>
  `${fields.map(({ value }) => `${value}`.toLowerCase()).sort()}`;
const isLastingSecret = ({ name }: Field) =>
  mentions(name, LASTING_SECRETS) && !mentions(name, ONE_TIME);

const PUBLIC_NAMES = [
  ...USER_NAMES,
  ...OTHER_USER_NAMES,
  ...TENANT_NAMES,
  ...ORGANISATION_NAMES,
  ...SETTINGS,
];
const isPublic = ({ name, value }: Field) =>
  PUBLIC_NAMES.includes(name) || typeof value === "boolean" || !value;

/** Who logs in, with their tenant. A tenant alone names nobody. */
export function nameIn(credentials: object): string | undefined {
  const fields = fieldsOf(credentials);
  const user = [named(fields, USER_NAMES), named(fields, OTHER_USER_NAMES)].find((found) =>
    found.some(({ value }) => value),
  );
  return user && joinValues([...user, ...named(fields, TENANT_NAMES)]);
}

export function organisationIn(credentials: object): string | undefined {
  return joinValues(named(fieldsOf(credentials), ORGANISATION_NAMES)) || undefined;
}

/** What tells default token files apart. Later releases must find the same files. */
export function fileOwnerIn(credentials: object): string | undefined {
  const fields = named(fieldsOf(credentials), [...USER_NAMES, ...TENANT_NAMES]);
  return fields.length ? joinValues(fields) : undefined;
}

export function secretsOf(credentials: object): unknown[] {
  return fieldsOf(credentials).flatMap((field) => (isPublic(field) ? [] : [field.value]));
}

/** Whether they can be sent again when it is unknown what became of the first request. */
export function areRepeatable(credentials: object): boolean {
  return fieldsOf(credentials).every((field) => isPublic(field) || isLastingSecret(field));
}

/** The name and password, without what changes by itself, such as a nonce. */
export function lastingPartOf(credentials: object): string {
  const fields = fieldsOf(credentials).filter(
    (it) => PUBLIC_NAMES.includes(it.name) || isLastingSecret(it),
  );
  return JSON.stringify(fields.map(({ value }) => value));
}

const isPlain = (value: object) =>
  Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value));

/** Field by field, in any order. A file or a key is equal only to itself. */
export function areEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (!isObject(a) || !isObject(b) || !isPlain(a) || !isPlain(b)) return false;
  return [...Object.keys(a), ...Object.keys(b)].every((key) => areEqual(a[key], b[key]));
}

/** Whether the name in the credentials is among the user's own fields. */
export function namesUser(credentials: object, user: object): boolean {
  const textsIn = (fields: Field[]) => fields.map(({ value }) => `${value}`.toLowerCase());
  const names = textsIn(named(fieldsOf(credentials), [...USER_NAMES, ...OTHER_USER_NAMES]));
  return textsIn(fieldsOf(user)).some((text) => names.includes(text));
}

/** Whether the user has a field of that very name, with another name in it. An address may be an alias. */
export function namesOtherUser(credentials: object, user: object): boolean {
  const isAlike = (given: Field) => (own: Field) =>
    own.name === given.name && `${own.value}`.includes("@") === `${given.value}`.includes("@");
  const names = named(fieldsOf(credentials), [...USER_NAMES, ...OTHER_USER_NAMES]);
  return !namesUser(credentials, user) && names.some((it) => fieldsOf(user).some(isAlike(it)));
}
