import type { BrowserContext } from "@playwright/test";
import type { Session } from "../session/session.js";
import { type AppOptions, appFrom } from "./app-options.js";
import { lendToContext } from "./context-loan.js";
import { lenderOf } from "./lender.js";

/** Options of {@link shareSession}, for an app that uses tokenkeep. Another app needs less. */
export interface ShareSessionOptions extends AppOptions {
  /** The Node-side session. Only it ever spends the real refresh token. */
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
  const lender = lenderOf(options?.session);
  const app = appFrom(options, lender.internals.provider);
  if (!app.renews) await lender.verify();
  await lendToContext(context, lender, app, { failUntil: 0, refuse: false });
}
