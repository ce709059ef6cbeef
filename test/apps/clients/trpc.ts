import { createTRPCClient, httpLink } from "@trpc/client";
import type { AppRouter } from "./router";
import { api, baseURL } from "./session";

export const trpc = createTRPCClient<AppRouter>({
  links: [httpLink({ url: `${baseURL}/trpc`, fetch: api.native })],
});
