import axios from "axios";
import { createAuthRefresh } from "axios-auth-refresh";
import { compete } from "./page.js";

const stored = () => JSON.parse(localStorage.getItem("tokens"));
async function grant(fields) {
  localStorage.setItem("tokens", JSON.stringify((await axios.post("/oauth/token", fields)).data));
}

const api = axios.create();
api.interceptors.request.use((request) => {
  request.headers.Authorization = `Bearer ${stored().access_token}`;
  return request;
});
// With `deduplicateRefresh` on, calls that meet a 401 during a refresh fail even in one tab.
// With it off, they share that refresh.
createAuthRefresh(api, () => grant({ refresh_token: stored().refresh_token }), {
  deduplicateRefresh: false,
});

compete({ login: () => grant({}), call: (path) => api.get(path) });
