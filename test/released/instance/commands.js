// This folder runs against every build, so it uses only what the oldest release has, unless a test
// asks for more.
import { createClient, createSession, endpoints } from "tokenkeep";

/** What a test can ask of a session, in a tab or in a process. */
export function sessionCommands({ url, routes, sessionOptions }, options) {
  const session = createSession({ provider: endpoints(routes), ...sessionOptions, ...options });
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
    record: () => options.storage.read(),
    tokens: session.getTokens,
    status: () => session.getState().status,
  };
}
