import { CookieJar } from "tough-cookie";
import { createClient, createSession } from "../../dist/index.js";
import { cookieSupport, fileStorage } from "../../dist/node/index.js";

/** A session on a token file and its client, with a set-up from the docs. */
export async function connect({ setUp, baseURL, file, credentials }) {
  const { provider, clientOptions } = await import(setUp);
  const cookies = provider.cookie && cookieSupport(CookieJar);
  const session = createSession({ provider, cookies, credentials, storage: fileStorage(file) });
  const events = [];
  for (const type of ["login", "refresh", "login-required", "error"]) {
    session.on(type, (payload) => events.push({ type, ...payload }));
  }
  const fired = (type) => events.filter((it) => it.type === type);
  return { session, events, fired, api: createClient({ session, baseURL, ...clientOptions }) };
}
