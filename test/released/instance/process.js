import { Redis } from "ioredis";
import { cookieSupport, fileStorage, redisStorage } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { sessionCommands } from "./commands.js";

const config = JSON.parse(process.argv[2]);
const { file, redisPort, hasCookies } = config;
const commands = sessionCommands(config, {
  storage: file ? fileStorage(file) : redisStorage(new Redis(redisPort, "127.0.0.1")),
  cookies: hasCookies ? cookieSupport(CookieJar) : undefined,
});

process.on("message", async ([command, ...args]) => {
  process.send({ value: await commands[command](...args) });
});
process.on("disconnect", () => process.exit());
process.send({});
