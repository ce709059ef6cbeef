// An app that signs in at the provider whose URL the page gives it.
import { courier, createClient, createSession, indexedDbStorage, memoryStorage } from "tokenkeep";
import { finishSignIn, oidc, signIn, signOut } from "tokenkeep/oidc";

const { issuer } = globalThis;
const provider = () => oidc({ issuer, clientId: "app", redirectUri: "/callback" });
const session = createSession({
  provider: provider(),
  storage: localStorage.inMemory ? memoryStorage() : indexedDbStorage(),
  courier: courier({ script: "/courier-worker.js" }),
});
const api = createClient({ session, baseURL: issuer });
const plainly = (work) =>
  work.catch(({ code, name, message, detail, data }) => ({ code, name, message, detail, data }));
const me = (options) =>
  api("/me", options).then(
    ({ sub }) => sub,
    ({ code }) => code,
  );

// A second bundle on the page, with a session of its own on the same login.
if (localStorage.twoSessions) {
  finishSignIn(createSession({ provider: provider(), storage: indexedDbStorage() }));
}

Object.assign(globalThis, {
  session,
  me,
  signIn: (options) => plainly(signIn(session, options)),
  signOut: (options) => plainly(signOut(session, options)),
  // Twice at once, as under React's StrictMode, and with a call that does not wait for it.
  finished: Promise.all([plainly(finishSignIn(session)), plainly(finishSignIn(session))]),
  firstCall: me(),
  firstStatus: session.ready().then(({ status }) => status),
});
