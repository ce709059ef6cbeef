// What one test borrows, and the faults that it has switched on.
import type { BrowserContext } from "@playwright/test";
import { LoginRequiredError } from "../errors.js";
import type { Fetch } from "../http/fetch.js";
import { checkURL } from "../http/url.js";
import type { Session } from "../session/session.js";
import type { Accounts } from "./accounts.js";
import { type AppOptions, appFrom } from "./app-options.js";
import { borrowSession } from "./borrowed-session.js";
import { type Borrower, lendToContext } from "./context-loan.js";
import type { Lender } from "./lender.js";
import type { Faults } from "./loan.js";
import type { NetworkSettings } from "./network.js";

export interface TestLoans {
  apiURL: string;
  fetch: Fetch | undefined;
  faults: Faults;
  /** Resolves once the account has a login that works. */
  logIn(account: string): Promise<Lender>;
  lendTo(context: BrowserContext, account: string): Promise<void>;
  borrowSession(account: string): Promise<Session<never>>;
  expireAll(): Promise<void>;
}

export interface TestSettings {
  options: Partial<AppOptions> & { baseURL?: string | undefined };
  /** Playwright's own. */
  baseURL: string | undefined;
  network: NetworkSettings;
}

const UNTRUSTED_CERTIFICATE = /SELF_SIGNED|UNABLE_TO_VERIFY/;

/** The usual message tells a program to call `login()`. */
function explained(error: unknown, account: string): unknown {
  if (error instanceof Error && UNTRUSTED_CERTIFICATE.test(error.message)) {
    error.message += " Playwright's `ignoreHTTPSErrors` accepts such a certificate.";
  }
  if (!(error instanceof LoginRequiredError) || error.reason !== "credentials-refused")
    return error;
  const said = error.message.split("session.login().")[1] ?? "";
  error.message = `The account "${account}" was refused, and is not tried again in this run.${said}`;
  error.stack = `${error.name}: ${error.message}`;
  return error;
}

export function createTestLoans(accounts: Accounts, settings: TestSettings): TestLoans {
  const { options, baseURL, network } = settings;
  const apiURL = checkURL("baseURL", options.baseURL ?? baseURL ?? "", baseURL).href;
  const origin = options.origin ?? baseURL ?? apiURL;
  const faults: Faults = { failUntil: 0, refuse: false };
  const borrowers: Borrower[] = [];
  const logins = new Map<string, Promise<Lender>>();

  async function prepare(account: string): Promise<Lender> {
    const lender = accounts.lenderFor(account, apiURL, network);
    // A page that the server renders, or whose app cannot renew, would only find itself logged out.
    const isHelpless =
      lender.internals.provider.cookie === "session" || (options.seed && !options.refreshURL);
    await (isHelpless ? lender.verify() : lender.obtain()).catch((error) => {
      throw explained(error, account);
    });
    return lender;
  }

  function logIn(account: string): Promise<Lender> {
    const login = logins.get(account) ?? prepare(account);
    logins.set(account, login);
    return login;
  }

  return {
    apiURL,
    fetch: accounts.networkFor(network).fetch,
    faults,
    logIn,
    async lendTo(context, account) {
      const lender = await logIn(account);
      const app = appFrom({ ...options, origin }, lender.internals.provider, apiURL);
      const borrower = await lendToContext(context, lender, app, faults);
      borrowers.push(borrower);
      context.on("close", () => borrowers.splice(borrowers.indexOf(borrower), 1));
    },
    async borrowSession(account) {
      const borrowed = await borrowSession(await logIn(account), faults);
      borrowers.push(borrowed);
      return borrowed.session;
    },
    async expireAll() {
      await Promise.all(borrowers.map((borrower) => borrower.expire()));
    },
  };
}
