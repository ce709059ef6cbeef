// The main job, as a user's script: node, bun or deno main-job.js <server> <token file> <password>
import process from "node:process";
import { createClient, createSession, endpoints } from "tokenkeep";
import { fileStorage } from "tokenkeep/node";

const [baseURL, file, password] = process.argv.slice(2);
const session = createSession({
  provider: endpoints({ login: `${baseURL}/login`, refresh: `${baseURL}/refresh` }),
  storage: fileStorage(file),
  credentials: { username: "alice", password },
});
const api = createClient({ session, baseURL, timeout: 60_000 });

for (let round = 0; round < 10; round++) {
  const request = new Request(`${baseURL}/me`, { method: "POST", body: "hello" });
  const [me, echo] = await Promise.all([api("/me"), api(request)]);
  if (me.user !== "alice" || echo.text !== "hello") throw new Error("A wrong answer");
  await api("/round", { auth: false });
}
console.log("done");
