import { contextTraits } from "../providers/extras.js";
import type { Provider, ProviderContext } from "../providers/provider.js";
import { providerTraits } from "../providers/traits.js";
import { createSession, type Session } from "../session/session.js";
import { memoryStorage } from "../storage/memory.js";
import type { Lender } from "./lender.js";
import { cookiesToLend } from "./lent-cookies.js";
import { type Answer, createLoan, type Faults } from "./loan.js";

export interface BorrowedSession {
  session: Session<never>;
  expire(): Promise<void>;
}

/** One test's own session, on loan from a shared one. Logging out of it ends only the loan. */
export async function borrowSession(lender: Lender, faults: Faults): Promise<BorrowedSession> {
  const { provider, cookies, fetch, timeout } = lender.internals;
  const loan = createLoan(lender, faults);

  function handOver({ status, body, state }: Answer, context: ProviderContext): Response {
    const extras = contextTraits.of(context)?.extras;
    if (state && extras) {
      extras.cookies = state.cookies && cookiesToLend(state, provider);
      extras.csrf = state.csrf;
    }
    return Response.json(body, { status });
  }

  const borrowing: Provider = {
    login: async (_credentials, context) => handOver(await loan.lend(), context),
    refresh: async (_tokens, context) => handOver(await loan.renew("standard"), context),
    cookie: provider.cookie,
  };
  const { csrf, loginURL, askUser } = providerTraits.of(provider) ?? {};
  const storage = memoryStorage();
  const session = createSession({
    provider: providerTraits.attach(borrowing, { csrf, loginURL, askUser }),
    readUser: () => lender.internals.state().user,
    ...{ cookies, storage, fetch, timeout },
  });
  await session.login({});

  return {
    session,
    async expire() {
      loan.forget();
      await storage.update((record) => ({ ...record, expires_at: 1 }));
      await session.getTokens();
    },
  };
}
