// The sign-ins that this browser has begun. They are in IndexedDB, since a link in a mail comes
// back in another tab, and since only there can exactly one tab take each.
import { messageOf, TokenkeepError } from "../errors.js";
import { openDatabase } from "../storage/database.js";
import { ignore } from "../wait.js";
import type { Server } from "./discovery.js";
import type { CodeCredentials, Relation } from "./oidc.js";

/** What is needed when the person comes back. It is kept under its `state`. */
export interface Errand extends Omit<CodeCredentials, "code"> {
  /** So that no discovery can fail once the code has come. */
  server: Server;
  returnTo: string;
  isPopup: boolean;
  /** In Unix milliseconds. */
  at: number;
}

export interface Errands {
  add(state: string, errand: Errand): Promise<void>;
  peek(state: string): Promise<Errand | undefined>;
  /** Of all who ask, one gets it. */
  take(state: string): Promise<Errand | undefined>;
}

type Entries = Map<string, Errand>;

const LIFE = 86_400_000;
const MOST_ERRANDS = 20;

function entriesOf(record: object | undefined): Entries {
  const all = Object.entries(record ?? {}) as [string, Errand][];
  return new Map(all.filter(([, { at }]) => Math.abs(Date.now() - at) < LIFE).slice(-MOST_ERRANDS));
}

export async function openErrands({ issuer, clientId }: Relation): Promise<Errands> {
  const key = ["sign-in", issuer.href, clientId];
  const { read, update } = await openDatabase(key, "default", ignore).catch((thrown) => {
    throw new TokenkeepError("storage", `A sign-in needs IndexedDB: ${messageOf(thrown)}`);
  });
  return {
    async add(state, errand) {
      await update((record) => Object.fromEntries(entriesOf(record).set(state, errand)));
    },
    peek: async (state) => entriesOf(await read()).get(state),
    async take(state) {
      let taken: Errand | undefined;
      await update((record) => {
        const entries = entriesOf(record);
        taken = entries.get(state);
        return entries.delete(state) ? Object.fromEntries(entries) : record;
      });
      return taken;
    },
  };
}
