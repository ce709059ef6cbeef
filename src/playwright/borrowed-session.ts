import type { CookieSupport } from "../providers/provider.js";
import { internalsOf } from "../session/internals.js";
import { createSession, type Session } from "../session/session.js";
import { memoryStorage } from "../storage/memory.js";
import { type Answer, createLoan, type Faults } from "./loan.js";

export interface BorrowedSession {
  session: Session<never>;
  expire(): Promise<void>;
}

/** One test's own session, on loan from a shared one. Logging out of it ends only the loan. */
export async function borrowSession(
  lender: Session<never>,
  faults: Faults,
): Promise<BorrowedSession> {
  const { provider, state, cookies, fetch } = internalsOf(lender);
  const loan = createLoan(lender, faults);
  const toResponse = ({ status, body }: Answer) => Response.json(body, { status });
  // Calls carry the lender's cookies. The jar gets a placeholder, since a cookie login needs one.
  const borrowedCookies: CookieSupport | undefined = cookies && {
    wrap(send, jar) {
      jar.cookies = [{ value: "borrowed" }];
      return cookies.wrap(send, { cookies: state().cookies });
    },
  };
  const storage = memoryStorage();
  const session = createSession({
    provider: {
      login: async () => toResponse(await loan.lend()),
      refresh: async () => toResponse(await loan.renew()),
      cookie: provider.cookie,
    },
    cookies: borrowedCookies,
    storage,
    fetch,
  });
  // First the lender on its own, so that a failure to log in is reported as it is.
  await loan.lend();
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
