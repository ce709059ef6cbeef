import { once } from "node:events";
import { createServer } from "node:http";

export const [MODE, SECONDS] = process.argv.slice(2);
export const LIFE = Number(SECONDS);
export const PASSWORD = "correct horse";

/** Listens on loopback, and prints the URL once `createHandler(url)` has resolved. */
export async function serve(createHandler) {
  const server = createServer();
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  server.on("request", await createHandler(url));
  console.log(url);
}
