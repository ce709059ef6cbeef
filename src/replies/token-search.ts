import { TokenkeepError } from "../errors.js";
import { branchOf, type Field, ownerOf } from "./fields.js";
import {
  ACCESS_NAMES,
  CLOSED_BRANCHES,
  GENERIC_NAMES,
  ID_TOKEN_NAMES,
  OTHER_PURPOSES,
  OWN_PARTS,
  PLACEHOLDERS,
  PROFILES,
  REFRESH_NAMES,
  ROLES,
  SIDE_BRANCHES,
  UNNAMED,
} from "./token-names.js";
import { looksLikeToken, withoutScheme } from "./token-text.js";
import { mentions, normalize } from "./words.js";

/** A text field that could be a token. Its `name` is what it is for, which its key may not say. */
export interface Candidate extends Field {
  value: string;
  depth: number;
}

/** Where the tokens are among the fields of a reply. */
export interface Found {
  access?: Candidate | undefined;
  refresh?: Candidate | undefined;
  id?: Candidate | undefined;
}

const INDEX = /^\d+$/;
const PLAIN_WORDS = /^[a-z_ ]{3,}$/i;

function isInClosedBranch(field: Field): boolean {
  const branch = branchOf(field);
  const isOtherService = (name: string, depth: number) =>
    PROFILES.includes(branch[depth - 1] ?? "") && !INDEX.test(name) && !mentions(name, OWN_PARTS);
  return branch.some(
    (name, depth) => CLOSED_BRANCHES.includes(name) || isOtherService(name, depth),
  );
}

function isInSideBranch(field: Field): boolean {
  const branch = branchOf(field);
  return branch.slice(1).some((name) => INDEX.test(name)) || mentions(branch.join(), SIDE_BRANCHES);
}

/** In `{ refresh: { token } }` and `{ type: "refresh", token }`, the object says which it is. */
function withRole(candidate: Candidate): Candidate {
  const { type } = ownerOf(candidate) as { type?: unknown };
  const label = typeof type === "string" ? normalize(type) : "";
  if (ROLES.has(label)) return { ...candidate, name: ROLES.get(label) as string };
  // In `{ data: { refreshToken: { token } } }`, that is the name of a GraphQL operation.
  const isOperation =
    branchOf(candidate).join() === "data,refreshtoken" &&
    Object.keys(candidate.owners[1] ?? {}).length === 1;
  const name = isOperation ? undefined : ROLES.get(branchOf(candidate).at(-1) ?? "");
  if (name) return { ...candidate, name, depth: candidate.depth - 1 };
  return label === "bearer" && candidate.name === "value"
    ? { ...candidate, name: "token" }
    : candidate;
}

function toCandidate(field: Field, isBesideRefresh: boolean): Candidate | undefined {
  if (typeof field.value !== "string" || isInClosedBranch(field)) return undefined;
  const candidate = { ...field, value: withoutScheme(field.value), depth: field.path.length };
  // Beside a refresh token it is the access token, whatever the envelope is called.
  if (isBesideRefresh) return candidate;
  // `{ token, access: "admin" }`
  if (field.name === "access" && PLAIN_WORDS.test(candidate.value)) return undefined;
  if (!GENERIC_NAMES.includes(field.name)) return candidate;
  return mentions(field.path.join(), OTHER_PURPOSES) ? undefined : withRole(candidate);
}

function candidatesIn(fields: Field[]): Candidate[] {
  const withRefresh = new Set(
    fields.filter(({ name }) => ROLES.get(name) === "refreshtoken").map(ownerOf),
  );
  return fields
    .flatMap((field) => toCandidate(field, withRefresh.has(ownerOf(field))) ?? [])
    .filter(({ name, value }) =>
      UNNAMED.includes(name) ? looksLikeToken(value) : !PLACEHOLDERS.includes(value),
    );
}

/** The candidate with the best name. No other may be shallower, or as shallow and as well named. */
function pick(candidates: Candidate[], ranks: string[][]): Candidate | undefined {
  const rankOf = ({ name }: Candidate) => ranks.findIndex((names) => names.includes(name));
  const [best, ...others] = candidates
    .filter((candidate) => rankOf(candidate) >= 0)
    .sort((a, b) => rankOf(a) - rankOf(b) || a.depth - b.depth);
  if (!best) return undefined;
  const isRival = (other: Candidate) =>
    other.value !== best.value &&
    (other.depth < best.depth || (other.depth === best.depth && rankOf(other) === rankOf(best)));
  if (others.some(isRival)) {
    throw new TokenkeepError("bad-token-reply", "Two fields could equally be the token.");
  }
  return best;
}

function findAmong(candidates: Candidate[]): Found {
  const access =
    pick(candidates, ACCESS_NAMES) ??
    pick(candidates, [ID_TOKEN_NAMES]) ??
    pick(candidates, [UNNAMED]);
  // A refresh token that comes with another access token is that one's.
  const isOtherAccess = (other: Candidate) =>
    ACCESS_NAMES.some((names) => names.includes(other.name)) &&
    other.value !== access?.value &&
    ownerOf(other) !== (access && ownerOf(access));
  const otherOwners = new Set(candidates.filter(isOtherAccess).map(ownerOf));
  const ours = candidates.filter((candidate) => !otherOwners.has(ownerOf(candidate)));
  const id = ours.find(({ name }) => name === "idtoken");
  return { access, refresh: pick(ours, REFRESH_NAMES), id };
}

/** Searches a reply of any shape. It throws `bad-token-reply` rather than choose between two. */
export function findTokens(fields: Field[]): Found {
  const candidates = candidatesIn(fields);
  const found = findAmong(candidates.filter((candidate) => !isInSideBranch(candidate)));
  return found.access ? found : findAmong(candidates);
}

/** The name to send a refresh token back under. In `{ refresh_token: { value } }`, the object's. */
export function fieldNameOf({ path }: Field): string {
  const [key = "", outer = ""] = [...path].reverse();
  if (mentions(key, ["refresh", "renew"])) return key;
  return mentions(outer, ["token"]) ? outer : "refreshToken";
}
