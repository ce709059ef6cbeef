import { Auth0Client } from "@auth0/auth0-spa-js";
import { bearer, body, compete } from "./page.js";

const auth0 = new Auth0Client({
  domain: location.origin,
  clientId: "app",
  useRefreshTokens: true,
  cacheLocation: "localstorage",
  authorizationParams: { redirect_uri: location.origin },
});

compete({
  async login() {
    let query;
    await auth0.loginWithRedirect({ openUrl: (url) => (query = new URL(url).searchParams) });
    // The server puts the code into the ID token as its nonce.
    const back = new URLSearchParams({ code: query.get("nonce"), state: query.get("state") });
    await auth0.handleRedirectCallback(`${location.origin}/?${back}`);
  },
  call: async (path) => body(fetch(path, bearer(await auth0.getTokenSilently()))),
});
