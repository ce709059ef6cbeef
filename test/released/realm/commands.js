// This folder runs against both builds, so it uses only what the release has.
import { createClient, createSession, endpoints } from "tokenkeep";

/** What a test can ask of a session, in a tab or in a process. */
export function sessionCommands({ url, routes }, options) {
  const session = createSession({ provider: endpoints(routes), ...options });
  const api = createClient({ session, baseURL: url });
  const events = [];
  for (const type of ["login", "refresh", "logout", "login-required", "error"]) {
    session.on(type, ({ remote }) => events.push({ type, remote }));
  }
  const call = () =>
    api("/me").then(
      ({ user }) => user,
      (error) => error.code ?? error.message,
    );
  return {
    /** Resolves to each call's user, or its error's code. */
    calls: (count = 1) => Promise.all(Array.from({ length: count }, call)),
    events: (type) => events.filter((event) => event.type === type),
    login: session.login,
    logout: session.logout,
    tokens: session.getTokens,
    status: () => session.getState().status,
  };
}
