// A process that makes a GET and a POST whenever it is told to.
import { connect } from "./instance.js";

const { api, events } = await connect(JSON.parse(process.argv[2]));
process.on("message", async () => {
  const calls = [api("/api/me"), api.post("/api/me", { body: { item: 1 } })];
  const names = await Promise.all(calls.map((call) => call.then(({ name }) => name, String)));
  process.send({ names, own: events.filter(({ remote }) => !remote).map(({ type }) => type) });
});
process.send("ready");
