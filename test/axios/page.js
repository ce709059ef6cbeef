// A page with one of the request layers, on its own interceptors or on a session.
import axios from "axios";
import { createSession, endpoints, indexedDbStorage } from "tokenkeep";
import { attachSession } from "tokenkeep/axios";
import { addOwnRefresh, createLayer } from "./layers.js";

const store = {
  get: () => JSON.parse(localStorage.getItem("tokens")),
  set: (tokens) => localStorage.setItem("tokens", JSON.stringify(tokens)),
};

globalThis.start = ({ name, url, urls, hasSession, options, defaults }) => {
  const session = createSession({ provider: endpoints(urls), storage: indexedDbStorage() });
  Object.assign(axios.defaults, defaults);
  const layer = createLayer(name, axios, url, (http, isExpired) => {
    globalThis.http = http;
    if (hasSession) attachSession(http, { session, isExpired, ...options });
    else addOwnRefresh(http, axios, store, isExpired);
  });
  globalThis.app = { ...layer, logIn: hasSession ? session.setTokens : store.set };
  return axios.VERSION;
};
