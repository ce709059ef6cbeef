// The sign-ins that this browser has begun. They are in IndexedDB, since a link in a mail comes
// back in another tab, and since only there can exactly one tab take each.
import { messageOf, TokenkeepError } from "../errors.js";
import { openDatabase } from "../storage/database.js";
import { ignore } from "../wait.js";
import type { Server } from "./discovery.js";
import type { ClientConfig, CodeCredentials } from "./oidc.js";

/** What is needed when the person comes back. It is kept under its `state`. */
export interface Transaction extends Omit<CodeCredentials, "code"> {
  /** So that no discovery can fail once the code has come. */
  server: Server;
  returnTo: string;
  isPopup: boolean;
  /** In Unix milliseconds. */
  at: number;
}

export interface Transactions {
  add(state: string, transaction: Transaction): Promise<void>;
  peek(state: string): Promise<Transaction | undefined>;
  /** Of all who ask, one gets it. */
  take(state: string): Promise<Transaction | undefined>;
}

type Entries = Map<string, Transaction>;

const LIFE = 86_400_000;
const MOST_TRANSACTIONS = 20;

function entriesOf(record: object | undefined): Entries {
  const all = Object.entries(record ?? {}) as [string, Transaction][];
  return new Map(
    all.filter(([, { at }]) => Math.abs(Date.now() - at) < LIFE).slice(-MOST_TRANSACTIONS),
  );
}

export async function openTransactions({ issuer, clientId }: ClientConfig): Promise<Transactions> {
  const key = ["sign-in", issuer.href, clientId];
  const { read, update } = await openDatabase(key, "default", ignore).catch((thrown) => {
    throw new TokenkeepError("storage", `A sign-in needs IndexedDB: ${messageOf(thrown)}`);
  });
  return {
    async add(state, transaction) {
      await update((record) => Object.fromEntries(entriesOf(record).set(state, transaction)));
    },
    peek: async (state) => entriesOf(await read()).get(state),
    async take(state) {
      let taken: Transaction | undefined;
      await update((record) => {
        const entries = entriesOf(record);
        taken = entries.get(state);
        return entries.delete(state) ? Object.fromEntries(entries) : record;
      });
      return taken;
    },
  };
}
