import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { serve } from "@hono/node-server";
import { serveStatic } from "@hono/node-server/serve-static";
import { createApi, type Settings } from "./api.js";

export interface DemoServer {
  url: string;
  close(): void;
}

export interface DemoOptions extends Partial<Settings> {
  /** Default: a free one. */
  port?: number;
  /** The folder of the built page. Default: serve the API alone. */
  site?: string;
}

export async function startDemoServer(options: DemoOptions = {}): Promise<DemoServer> {
  const { port = 0, site, ...settings } = options;
  const app = createApi(settings);
  if (site) app.use(serveStatic({ root: site }));
  const listen = { fetch: app.fetch, hostname: "127.0.0.1", port, overrideGlobalObjects: false };
  const server = serve(listen) as Server;
  server.keepAliveTimeout = 0;
  await once(server, "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
