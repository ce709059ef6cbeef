import newest from "axios";
import between from "axios-1.7";
import oldest from "axios-oldest";
import { attachSession } from "tokenkeep/axios";
import { ALICE } from "../support/authority.js";
import { backend, instance } from "../support/helpers.js";

export { newest };

/** The entry imports the newest, so the others also stand for a second copy of axios in an app. */
export const VERSIONS = [oldest, between, newest].map((axios) => [axios.VERSION, axios]);

export const SETUPS = [
  ...VERSIONS.map(([version, axios]) => [`axios ${version}`, axios, {}]),
  [`axios ${newest.VERSION} on fetch`, newest, { adapter: "fetch" }],
];

/** A backend, a session and an instance. Alice is logged in, unless `user` is `null`. */
export async function attached(axios, defaults, { user = ALICE, life, session, ...options } = {}) {
  const it = instance(await backend({ life }), session);
  if (user) await it.session.login(user);
  const http = axios.create({ baseURL: it.server.url, proxy: false, ...defaults });
  return { ...it, http, detach: attachSession(http, { session: it.session, ...options }) };
}

/** For a request that is left alone. Its error leads to Node's sockets, and so to every request on them. */
export const statusOf = (call) =>
  call.catch(({ response }) => response).then(({ status }) => status);

export const bearersOf = (server, path) => server.to(path).map(({ bearer }) => bearer?.slice(0, 2));
