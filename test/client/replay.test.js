import { Readable } from "node:stream";
import { createClient } from "tokenkeep";
import { expect, test } from "vitest";
import { failure, loggedIn } from "../support/helpers.js";

function form() {
  const data = new FormData();
  data.set("file", new Blob(["payload"]), "a.txt");
  return data;
}

test.each([
  ["JSON", (api) => api.post("/send", { body: { text: "payload" } })],
  ["FormData", (api) => api.post("/send", { body: form() })],
  ["Blob", (api) => api.post("/send", { body: new Blob(["payload"]) })],
  ["byte", (api) => api.post("/send", { body: Buffer.from("payload") })],
  ["URLSearchParams", (api) => api.post("/send", { body: new URLSearchParams("a=payload") })],
  ["Request", (api, url) => api(new Request(url, { method: "POST", body: form() }))],
  [
    "native Request",
    (api, url) => api.native(new Request(url, { method: "PUT", body: "payload" })),
  ],
])("a %s body is sent again after a 401", async (_name, send) => {
  const { api, server } = await loggedIn();
  server.expire();
  await send(api, `${server.url}/send`);
  const [first, second] = server.to("/send").map(({ method, text, headers }) => {
    const boundary = /boundary=(.*)/.exec(headers["content-type"])?.[1] ?? "none";
    return [method, headers["content-type"], text].join().replaceAll(boundary, "");
  });
  expect(first).toMatch(/^P.*payload/s);
  expect(second).toBe(first);
});

test.each([
  ["a web stream", (api) => api.post("/send", { body: new Blob(["x"]).stream() })],
  ["a Node stream", (api) => api.post("/send", { body: Readable.from(["x"]) })],
  [
    "a Request with a stream",
    (api, url) =>
      api.native(
        new Request(url, { method: "POST", body: new Blob(["x"]).stream(), duplex: "half" }),
      ),
  ],
])("%s is not sent again, but the token is renewed", async (_name, send) => {
  const { api, server } = await loggedIn();
  server.expire();
  expect((await failure(send(api, `${server.url}/send`))).code).toBe("body-not-replayable");
  expect(server.to("/send")).toMatchObject([{ text: "x" }]);
  expect(server.counts.refreshes).toBe(1);
});

test("a stream reaches the transport unread", async () => {
  const { session, server } = await loggedIn();
  let pulls = 0;
  const body = new ReadableStream({ pull: () => void pulls++ }, { highWaterMark: 0 });
  const api = createClient({ session, baseURL: server.url, fetch: async () => new Response("ok") });
  await api.native(new Request(server.url, { method: "POST", body, duplex: "half" }));
  expect(pulls).toBe(0);
});

test("a URL that only looks like the API's gets no token", async () => {
  const { session } = await loggedIn();
  const sent = [];
  // A stub, since these hosts do not exist.
  const fetch = async (_url, { headers }) =>
    sent.push(headers.has("authorization")) && new Response();
  const api = createClient({ session, origins: ["https://api.test"], fetch });
  const lookalikes = [
    "https://api.test:8443/",
    "http://api.test/",
    "//other.test/",
    "https://api.test.other.test/",
    "https://api.test@other.test/",
    "https://user@api.test/",
    "https://other.test/https://api.test/",
    "https://other.test\\@api.test/",
  ];
  for (const url of [...lookalikes, "https://API.test:443?a"]) await api(url);
  expect(sent).toEqual([...lookalikes.map(() => false), true]);
});
