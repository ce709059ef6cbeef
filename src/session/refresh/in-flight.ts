import { LoginRequiredError } from "../../errors.js";
import type { Outcome } from "../../providers/outcome.js";
import type { Trigger } from "../../record/next-step.js";
import { ignore } from "../../wait.js";
import type { Context } from "../context.js";
import { renew } from "./renewal.js";

/** Wraps each token request of a renewal, under the lease. It may answer in the server's place. */
export type Interceptor = (
  kind: "login" | "refresh",
  send: () => Promise<Outcome>,
) => Promise<Outcome>;

/** The one renewal in flight, which all calls of an instance share. No caller's signal aborts it. */
export interface Renewals {
  /** Starts a renewal, or waits for the one in flight. */
  join(trigger: Trigger): Promise<void>;
  /** Resolves when the renewal in flight is over. It is `undefined` if there is none. */
  settled(): Promise<void> | undefined;
  /** The Playwright fixtures set this. */
  interceptor: Interceptor;
}

export function createRenewals(context: Context): Renewals {
  let current: { trigger: Trigger; done: Promise<void> } | undefined;

  return {
    join(trigger) {
      current ??= {
        trigger,
        done: renew(context, trigger).finally(() => {
          current = undefined;
        }),
      };
      if (current.trigger === trigger) return current.done;
      // A renewal with another trigger tries other things, so the caller starts its own if that fails.
      return current.done.catch((thrown) => {
        if (!(thrown instanceof LoginRequiredError)) throw thrown;
      });
    },
    settled: () => current?.done.catch(ignore),
    interceptor: (_kind, send) => send(),
  };
}
