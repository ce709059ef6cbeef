import type { Fixtures, PlaywrightTestArgs, PlaywrightTestOptions } from "@playwright/test";
import { check, checkNumber } from "../checks.js";
import { type Client, createClient } from "../client/client.js";
import type { ClientOptions } from "../client/options.js";
import { checkURL } from "../http/url.js";
import { createSession, type Session } from "../session/session.js";
import { type Accounts, type AccountsOptions, openAccounts } from "./accounts.js";
import { borrowSession } from "./borrowed-session.js";
import type { Faults } from "./loan.js";
import { type ShareSessionOptions, type Sharing, share } from "./share-session.js";

/** Options of {@link authFixtures}. */
export interface AuthFixturesOptions
  extends AccountsOptions,
    Partial<Omit<ShareSessionOptions, "session">> {
  /** The API's base URL. Default: Playwright's `baseURL`, which is also the default of `origin`. */
  baseURL?: string | undefined;
  /** More options for the `api` fixture. */
  client?: Omit<ClientOptions, "session"> | undefined;
}

/** Faults for one test. They reach its own `context` and `api`, and no other test's. */
export interface AuthHandle {
  /** The session behind `api`. Logging out of it logs out no other test. */
  session: Session<never>;
  /** Makes the access token count as expired, so that the next call renews it. */
  expireAccessToken(): Promise<void>;
  /** Answers renewals with 503 for `ms`, by default until the test ends. `0` stops it. */
  failRenewal(ms?: number): void;
  /** Expires the token and refuses its renewal, so that the next call gives `login-required`. */
  forceLoginRequired(): Promise<void>;
}

/** The fixtures that {@link authFixtures} adds. `context` and `page` are logged in too. */
export interface AuthFixtures {
  /** The test's account, or `null` to start logged out: `test.use({ account: "admin" })`. */
  account: string | null;
  /** A client that is logged in as that account. */
  api: Client;
  auth: AuthHandle;
}

/** What one test has borrowed. */
interface Loans {
  faults: Faults;
  borrowers: Sharing[];
  lender: Session<never> | undefined;
  apiURL: string;
}

type AllFixtures = Fixtures<
  AuthFixtures & { _loans: Loans },
  { _accounts: Accounts },
  PlaywrightTestArgs & PlaywrightTestOptions
>;

/**
 * Fixtures for `test.extend`: one login per account for all workers, contexts and API calls.
 *
 * @example
 * export const test = base.extend<AuthFixtures>(
 *   authFixtures({ provider, accounts: { user }, refreshURL: "/auth/refresh", storage: "indexedDB" }),
 * );
 */
export function authFixtures(
  options: AuthFixturesOptions,
): Fixtures<AuthFixtures, object, PlaywrightTestArgs & PlaywrightTestOptions> {
  const [firstAccount] = Object.keys(options?.accounts ?? {});
  check(firstAccount, "accounts", "the credentials of at least one account, by name");

  const fixtures: AllFixtures = {
    account: [firstAccount, { option: true }],

    _accounts: [
      // biome-ignore lint/correctness/noEmptyPattern: Playwright reads the pattern to find dependencies
      async ({}, use) => {
        const accounts = openAccounts(options);
        await use(accounts);
        await accounts.close();
      },
      { scope: "worker", box: true },
    ],

    _loans: [
      async ({ _accounts, account, baseURL }, use) => {
        const apiURL = checkURL("baseURL", options.baseURL ?? baseURL ?? "", baseURL).href;
        const lender = account === null ? undefined : _accounts.sessionOf(account, apiURL);
        await use({ faults: { failUntil: 0, refuse: false }, borrowers: [], lender, apiURL });
      },
      { box: true },
    ],

    async context({ context, baseURL, _loans: { lender, faults, borrowers, apiURL } }, use) {
      if (lender) {
        const shared = { ...options, origin: options.origin ?? baseURL ?? apiURL, session: lender };
        borrowers.push(await share(context, shared as ShareSessionOptions, faults));
      }
      await use(context);
    },

    async auth({ _loans: { lender, faults, borrowers } }, use) {
      const borrowed = lender && (await borrowSession(lender, faults));
      if (borrowed) borrowers.push(borrowed);
      const { provider, cookies } = options;
      const session = borrowed?.session ?? createSession({ provider, cookies });
      async function expireAccessToken(): Promise<void> {
        await Promise.all(borrowers.map((borrower) => borrower.expire()));
      }
      await use({
        session,
        expireAccessToken,
        failRenewal(ms = Infinity) {
          checkNumber("ms", ms);
          faults.failUntil = performance.now() + ms;
        },
        forceLoginRequired() {
          faults.refuse = true;
          return expireAccessToken();
        },
      });
      await session.close();
    },

    api: ({ auth, _loans: { apiURL } }, use) =>
      use(createClient({ baseURL: apiURL, ...options.client, session: auth.session })),
  };
  return fixtures as ReturnType<typeof authFixtures>;
}
