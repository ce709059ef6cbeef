import { fileURLToPath } from "node:url";
import { build } from "vite";
import { DEMO_PASSWORD } from "./api.js";
import { startDemoServer } from "./server.js";

const root = fileURLToPath(new URL("../app", import.meta.url));
await build({ root, configFile: false, logLevel: "warn" });

const options = { site: `${root}/dist`, latency: 300 };
const { url } = await startDemoServer({ ...options, port: Number(process.env.PORT ?? 5173) }).catch(
  (error: NodeJS.ErrnoException) => {
    if (error.code !== "EADDRINUSE" || process.env.PORT) throw error;
    return startDemoServer(options);
  },
);
console.log(`tokenkeep demo: ${url}\nLog in with any name and the password "${DEMO_PASSWORD}".`);
