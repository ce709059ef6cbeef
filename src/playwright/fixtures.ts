import type {
  APIRequestContext,
  Browser,
  BrowserContext,
  Fixtures,
  PlaywrightTestArgs,
  PlaywrightTestOptions,
  PlaywrightWorkerArgs,
  PlaywrightWorkerOptions,
} from "@playwright/test";
import { check, checkFunction, checkNumber, MAX_DELAY } from "../checks.js";
import { type Client, createClient } from "../client/client.js";
import type { ClientOptions } from "../client/options.js";
import { createSession, type Session } from "../session/session.js";
import { type Accounts, type AccountsOptions, openAccounts } from "./accounts.js";
import { loggedInRequest } from "./api-request.js";
import type { AppOptions } from "./app-options.js";
import { markRun } from "./notes.js";
import { createTestLogins, type TestLogins } from "./test-logins.js";

/** Options of {@link authFixtures}. */
export interface AuthFixturesOptions extends AccountsOptions, Partial<AppOptions> {
  /** The API's base URL. Default: Playwright's `baseURL`, which is also the default of `origin`. */
  baseURL?: string | undefined;
  /** More options for the `api` fixture and `auth.request`. */
  client?: Omit<ClientOptions, "session"> | undefined;
}

/** One test's login. Its faults reach that test's contexts and clients, and no other test's. */
export interface AuthHandle {
  /** The session behind `api`. Logging out of it logs out no other test. */
  session: Session<never>;
  /** Like Playwright's `request`, but logged in, and through expiries. */
  request: APIRequestContext;
  /** Another logged-in context, closed with the test. Default: as the test's own account. */
  newContext(account?: string): Promise<BrowserContext>;
  /** Makes the access token count as expired, so that the next call renews it. */
  expireAccessToken(): Promise<void>;
  /** Answers renewals with 503 for `ms`, by default until the test ends. `0` stops it. */
  failRenewal(ms?: number): void;
  /** Expires the token and rejects its renewal, so that the next call gives `login-required`. */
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

/** A worker's browser. `auth` must not ask Playwright for it, or API tests would need one. */
interface Browsers {
  started?: Browser | undefined;
  get(): Promise<Browser>;
}

type AllFixtures = Fixtures<
  AuthFixtures & { _logins: TestLogins },
  { _accounts: Accounts; _browsers: Browsers },
  PlaywrightTestArgs & PlaywrightTestOptions,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions
>;

/** Another worker's try, this one's refresh, and its login. */
const REQUESTS_FOR_A_LOGIN = 3;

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
  const { provider, cookies, timeout = 30_000 } = options;
  checkNumber("timeout", timeout, 1);
  checkFunction("fetch", options.fetch);
  markRun();
  const clientFor = (session: Session<never>, { apiURL, fetch }: TestLogins) =>
    createClient({ baseURL: apiURL, fetch, ...options.client, session });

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

    _browsers: [
      async ({ playwright, browserName, connectOptions }, use) => {
        const type = playwright[browserName];
        let own: Promise<Browser> | undefined;
        const browsers: Browsers = {
          async get() {
            if (browsers.started?.isConnected()) return browsers.started;
            // Playwright Test fills in the project's `launchOptions`.
            own ??= connectOptions
              ? type.connect(connectOptions.wsEndpoint, connectOptions)
              : type.launch();
            return own;
          },
        };
        await use(browsers);
        await (await own)?.close();
      },
      { scope: "worker", box: true },
    ],

    _logins: [
      async (
        {
          _accounts,
          account,
          baseURL,
          launchOptions,
          ignoreHTTPSErrors,
          extraHTTPHeaders,
          proxy,
          httpCredentials,
        },
        use,
      ) => {
        const network = {
          ignoreHTTPSErrors,
          extraHTTPHeaders,
          httpCredentials,
          proxy: proxy ?? launchOptions.proxy,
        };
        const logins = createTestLogins(_accounts, { options, baseURL, network });
        if (account !== null) await logins.logIn(account);
        await use(logins);
      },
      // With a time of its own, a slow login takes none of the test's.
      { box: true, timeout: Math.min(REQUESTS_FOR_A_LOGIN * timeout + 10_000, MAX_DELAY) },
    ],

    async context({ _logins, _browsers, account, context }, use) {
      _browsers.started = context.browser() ?? undefined;
      if (account !== null) await _logins.shareWith(context, account);
      await use(context);
    },

    async auth({ _logins, _browsers, account, playwright }, use) {
      const { faults, expireAll } = _logins;
      const session =
        account === null
          ? createSession({ provider, cookies, timeout, fetch: _logins.fetch })
          : await _logins.openSession(account);
      const request = await playwright.request.newContext();
      const contexts: BrowserContext[] = [];
      await use({
        session,
        request: loggedInRequest(
          request,
          clientFor(session, _logins),
          _logins.apiURL,
          !!(cookies || provider.cookie),
        ),
        async newContext(name = account ?? firstAccount) {
          const context = await (await _browsers.get()).newContext();
          contexts.push(context);
          await _logins.shareWith(context, name);
          return context;
        },
        expireAccessToken: expireAll,
        failRenewal(ms = Infinity) {
          checkNumber("ms", ms);
          faults.failUntil = performance.now() + ms;
        },
        forceLoginRequired() {
          faults.reject = true;
          return expireAll();
        },
      });
      await Promise.all([...contexts.map((context) => context.close()), request.dispose()]);
      await session.close();
    },

    api: ({ auth, _logins }, use) => use(clientFor(auth.session, _logins)),
  };
  return fixtures as ReturnType<typeof authFixtures>;
}
