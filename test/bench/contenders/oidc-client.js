import { UserManager, WebStorageStateStore } from "oidc-client-ts";
import { bearer, body, compete } from "./page.js";

const manager = new UserManager({
  authority: location.origin,
  client_id: "app",
  redirect_uri: location.origin,
  metadata: { token_endpoint: `${location.origin}/oauth/token` },
  userStore: new WebStorageStateStore({ store: localStorage }),
  // Its timer would go by the shifted clock. The calls renew instead, once for each tab.
  automaticSilentRenew: false,
});
let renewal;

compete({
  login: () => manager.signinResourceOwnerCredentials({ username: "a", password: "b" }),
  async call(path) {
    let user = await manager.getUser();
    if (user.expired)
      user = await (renewal ??= manager.signinSilent().finally(() => (renewal = undefined)));
    return body(fetch(path, bearer(user.access_token)));
  },
});
