// A file may serve other services too: `{ access_token, dropbox: { refresh_token } }`.
import type { Field } from "../../replies/fields.js";
import { OWN_PARTS, PROFILES } from "../../replies/token-names.js";
import { type Found, findTokens } from "../../replies/token-search.js";
import { mentions } from "../../replies/words.js";
import type { Path } from "./content.js";

/** A branch with one of these in its name says what it holds, and not whose that is. */
const PLAIN_BRANCHES = [...OWN_PARTS, ...PROFILES, "secret", "private", "renew"];

/** Whether it is a refresh token under a name of its own, off the way to any of `places`. */
function isOthers({ path }: Field, places: Path[]): boolean {
  const isOwn = (key: string, depth: number) =>
    mentions(key, PLAIN_BRANCHES) || places.some((place) => place[depth] === key);
  return mentions(path.slice(-2).join(), ["refresh"]) && !path.slice(0, -1).every(isOwn);
}

function accessIn(fields: Field[]): Found["access"] {
  try {
    return findTokens(fields).access;
  } catch {
    // Other services' refresh tokens may be all that is ambiguous.
    return findTokens(fields.filter((field) => !isOthers(field, []))).access;
  }
}

/** `known` is where this login's tokens were, if they have been blanked. */
export function ownTokensIn(fields: Field[], known: Path[]): Found {
  const access = accessIn(fields);
  const places = access ? [access.path, ...known] : known;
  const own = places.length ? fields.filter((field) => !isOthers(field, places)) : fields;
  return { access, refresh: findTokens(own).refresh };
}
