// No library, and no renewal: the floor for a page's first call.
import { bearer, body, compete } from "./page.js";

compete({
  async login() {
    localStorage.token = (await body(fetch("/oauth/token", { method: "POST" }))).access_token;
  },
  call: (path) => body(fetch(path, bearer(localStorage.token))),
});
