// The logins that one test uses, and the faults that it has switched on.
import type { BrowserContext } from "@playwright/test";
import { LoginRequiredError } from "../errors.js";
import type { Fetch } from "../http/fetch.js";
import { checkURL } from "../http/url.js";
import type { Session } from "../session/session.js";
import type { Accounts } from "./accounts.js";
import { type AppOptions, appFrom } from "./app-options.js";
import { type Consumer, shareWithContext } from "./context-login.js";
import type { NetworkSettings } from "./network.js";
import type { Faults } from "./shared-login.js";
import { openTestSession } from "./test-session.js";
import type { TokenBroker } from "./token-broker.js";

export interface TestLogins {
  apiURL: string;
  fetch: Fetch | undefined;
  faults: Faults;
  /** Resolves once the account has a login that works. */
  logIn(account: string): Promise<TokenBroker>;
  shareWith(context: BrowserContext, account: string): Promise<void>;
  openSession(account: string): Promise<Session<never>>;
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

export function createTestLogins(accounts: Accounts, settings: TestSettings): TestLogins {
  const { options, baseURL, network } = settings;
  const apiURL = checkURL("baseURL", options.baseURL ?? baseURL ?? "", baseURL).href;
  const origin = options.origin ?? baseURL ?? apiURL;
  const faults: Faults = { failUntil: 0, reject: false };
  const consumers: Consumer[] = [];
  const logins = new Map<string, Promise<TokenBroker>>();

  async function prepare(account: string): Promise<TokenBroker> {
    const broker = accounts.brokerFor(account, apiURL, network);
    // A page that the server renders, or whose app cannot renew, would only find itself logged out.
    const cannotRenew =
      broker.context.provider.cookie === "session" || (options.seed && !options.refreshURL);
    await (cannotRenew ? broker.verify() : broker.obtain()).catch((error) => {
      throw explained(error, account);
    });
    return broker;
  }

  function logIn(account: string): Promise<TokenBroker> {
    const login = logins.get(account) ?? prepare(account);
    logins.set(account, login);
    return login;
  }

  return {
    apiURL,
    fetch: accounts.networkFor(network).fetch,
    faults,
    logIn,
    async shareWith(context, account) {
      const broker = await logIn(account);
      const app = appFrom({ ...options, origin }, broker.context.provider, apiURL);
      const consumer = await shareWithContext(context, broker, app, faults);
      consumers.push(consumer);
      context.on("close", () => consumers.splice(consumers.indexOf(consumer), 1));
    },
    async openSession(account) {
      const opened = await openTestSession(await logIn(account), faults);
      consumers.push(opened);
      return opened.session;
    },
    async expireAll() {
      await Promise.all(consumers.map((consumer) => consumer.expire()));
    },
  };
}
