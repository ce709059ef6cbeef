import axios from "axios";
import ky from "ky";
import createOpenApiClient from "openapi-fetch";
import { expect, test } from "vitest";
import { loggedIn } from "../support/helpers.js";

const json = { amount: 5 };

test.each([
  ["ky", (fetch, url) => ky.post(`${url}/pay`, { fetch, json }).json()],
  [
    "openapi-fetch",
    async (fetch, baseUrl) =>
      (await createOpenApiClient({ fetch, baseUrl }).POST("/pay", { body: json })).data,
  ],
  [
    "axios",
    async (fetch, baseURL) =>
      (await axios.create({ adapter: "fetch", env: { fetch }, baseURL }).post("/pay", json)).data,
  ],
])("%s survives an expiry on a POST through api.native", async (_name, post) => {
  const { api, server } = await loggedIn();
  server.expire();
  expect(await post(api.native, server.url)).toEqual({
    user: "alice",
    method: "POST",
    text: '{"amount":5}',
  });
  expect(server.to("/pay").map(({ headers }) => headers["content-type"])).toEqual([
    "application/json",
    "application/json",
  ]);
});
