import type { BrowserContext } from "@playwright/test";
import type { Session } from "../session/session.js";
import { type AppOptions, appFrom } from "./app-options.js";
import { shareWithContext } from "./context-login.js";
import { brokerOf } from "./token-broker.js";

/** Options of {@link shareSession}, for an app that uses tokenkeep. Another app needs less. */
export interface ShareSessionOptions extends AppOptions {
  /** The Node-side session. Only it ever sends the real refresh token. */
  session: Session<never, unknown>;
  refreshURL: string | URL;
  storage: "indexedDB" | "localStorage";
}

/**
 * Makes the pages of a context start logged in and stay so. Call it before they open.
 *
 * @example
 * await shareSession(context, { session, origin, refreshURL: "/auth/refresh", storage: "indexedDB" });
 */
export async function shareSession(
  context: BrowserContext,
  options: AppOptions & Pick<ShareSessionOptions, "session">,
): Promise<void> {
  const broker = brokerOf(options?.session);
  const app = appFrom(options, broker.context.provider);
  if (!app.renews) await broker.verify();
  await shareWithContext(context, broker, app, { failUntil: 0, reject: false });
}
