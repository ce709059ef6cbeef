import type { Provider, ProviderContext } from "../providers/provider.js";
import { createSession, type Session } from "../session/session.js";
import { memoryStorage } from "../storage/memory.js";
import { cookiesToShare } from "./shared-cookies.js";
import { type Answer, createSharedLogin, type Faults } from "./shared-login.js";
import type { TokenBroker } from "./token-broker.js";

export interface TestSession {
  session: Session<never>;
  expire(): Promise<void>;
}

/** One test's own session, which gets its tokens from the broker. A logout ends only this session. */
export async function openTestSession(broker: TokenBroker, faults: Faults): Promise<TestSession> {
  const { provider, cookies, fetch, timeout } = broker.context;
  const sharedLogin = createSharedLogin(broker, faults);

  function handOver({ status, body, state }: Answer, context: ProviderContext): Response {
    const extras = context.internals?.().extras;
    if (state && extras) {
      extras.cookies = state.cookies && cookiesToShare(state, provider);
      extras.csrf = state.csrf;
    }
    return Response.json(body, { status });
  }

  const { csrf, loginURL } = provider.traits ?? {};
  const viaBroker: Provider = {
    login: async (_credentials, context) => handOver(await sharedLogin.share(), context),
    refresh: async (_tokens, context) => handOver(await sharedLogin.renew("standard"), context),
    user: broker.context.hasUserRoute ? (...args) => provider.user?.(...args) : undefined,
    cookie: provider.cookie,
    traits: { csrf, loginURL },
  };
  const storage = memoryStorage();
  const session = createSession({
    provider: viaBroker,
    readUser: () => broker.context.store.state.user,
    cookies,
    storage,
    fetch,
    timeout,
  });
  await session.login({});

  return {
    session,
    async expire() {
      sharedLogin.forget();
      await storage.update((record) => ({ ...record, expires_at: 1 }));
      await session.getTokens();
    },
  };
}
