import { OAuth2Client, OAuth2Fetch } from "@badgateway/oauth2-client";
import { body, compete } from "./page.js";

const client = new OAuth2Client({
  server: location.origin,
  clientId: "app",
  tokenEndpoint: "/oauth/token",
});
const storeToken = (token) => localStorage.setItem("token", JSON.stringify(token));
const getStoredToken = () => JSON.parse(localStorage.getItem("token"));
const wrapper = new OAuth2Fetch({ client, getNewToken: () => null, storeToken, getStoredToken });

compete({
  login: () => client.password({ username: "a", password: "b" }).then(storeToken),
  call: (path) => body(wrapper.fetch(path)),
});
