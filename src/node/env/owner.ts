// Whose token file it is. One that was made for another server or user is neither used nor replaced.
import { TokenkeepError } from "../../errors.js";
import { fingerprint, identityInCredentials } from "../../record/identity.js";
import { type StoredFields, toState } from "../../record/state.js";
import { tokensToSend } from "../../record/tokens.js";
import type { StoredRecord, TokenStorage } from "../../storage/contract.js";

const PARTS = ["api", "issuer", "user"] as const;
type Part = (typeof PARTS)[number];

/** The record's `tokenkeep.owner`: fingerprints of two servers and a name. Part of the stored format. */
type Stamp = Partial<Record<Part, number | undefined>>;

/** What a program's settings say, and which of them says it. */
export type Owner = Partial<Record<Part, { setting: string; value: string } | undefined>>;

type Stamped = StoredFields & { owner?: Stamp };

const storedFieldsOf = (record: StoredRecord | undefined) => (record?.tokenkeep ?? {}) as Stamped;
const hasLogin = (record: StoredRecord | undefined) => !!tokensToSend(toState(record)).tokens;

function withoutStamp(record: StoredRecord | undefined): StoredRecord | undefined {
  const { owner, ...tokenkeep } = storedFieldsOf(record);
  return owner ? { ...record, tokenkeep } : record;
}

/** The storage of the file at `path`, which stamps what it writes and refuses another owner's login. */
export function ownedBy(
  storage: TokenStorage,
  path: string,
  owner: Owner,
  credentials: unknown,
): TokenStorage {
  const own: Stamp = Object.fromEntries(
    PARTS.flatMap((part) =>
      owner[part] ? [[part, fingerprint(owner[part].value.toLowerCase())]] : [],
    ),
  );
  const ownName =
    typeof credentials === "object" ? identityInCredentials(credentials ?? {}).name : undefined;
  const isMachine = owner.user?.setting === "API_CLIENT_ID";
  /** A program may log in as somebody else than its settings name, for as long as it runs. */
  let ownLogin: string | undefined | null = null;
  const differ = (a: number | undefined, b: number | undefined) =>
    a !== undefined && b !== undefined && a !== b;

  function checked(record: StoredRecord | undefined): StoredRecord | undefined {
    const { owner: stamp = {}, name, login } = storedFieldsOf(record);
    // Whatever the stamp says, the record knows the name that logged in.
    const isByOtherName = isMachine ? name !== undefined : differ(name, ownName);
    const isOthers = (part: Part) =>
      differ(stamp[part], own[part]) || (part === "user" && isByOtherName && login !== ownLogin);
    const other = hasLogin(record) && PARTS.filter(isOthers).map((part) => owner[part])[0];
    if (!other) return withoutStamp(record);
    throw new TokenkeepError(
      "storage",
      `The token file ${path} (API_TOKEN_FILE) holds a login for another ${other.setting} than ${other.value}. Give each a file of its own, or delete this one.`,
    );
  }

  function stamped(next: StoredRecord, current: StoredRecord | undefined): StoredRecord {
    if (!hasLogin(next)) return next;
    const [before, after] = [storedFieldsOf(current), storedFieldsOf(next)];
    if (before.login !== after.login) ownLogin = after.login;
    // A program that names no user may renew the login of one that does.
    const known = before.login === after.login ? before.owner : undefined;
    return { ...next, tokenkeep: { ...after, owner: { ...known, ...own } } };
  }

  return {
    ...storage,
    read: () => storage.read().then(checked),
    update: (change) =>
      storage
        .update((current) => {
          const shown = checked(current);
          const next = change(shown);
          return next && next !== shown ? stamped(next, current) : undefined;
        })
        .then(withoutStamp),
  };
}
