import { LoginRequiredError } from "../errors.js";
import type { Urgency } from "../record/next-step.js";
import { ignore } from "../wait.js";

/** The one renewal that all calls of a realm share. No single caller's signal can abort it. */
export interface Flight {
  /** Starts a renewal, or waits for the one that is under way. */
  join(urgency: Urgency): Promise<void>;
  isUnderWay(): boolean;
  /** Resolves when the renewal that is under way is over, however it ends. */
  landed(): Promise<void>;
}

export function createFlight(renew: (urgency: Urgency) => Promise<void>): Flight {
  let current: { urgency: Urgency; done: Promise<void> } | undefined;

  function takeOff(urgency: Urgency): Promise<void> {
    const done = renew(urgency).finally(() => {
      current = undefined;
    });
    current = { urgency, done };
    return done;
  }

  return {
    join(urgency) {
      if (!current) return takeOff(urgency);
      if (current.urgency === urgency) return current.done;
      // A renewal of another urgency has other things to try, so its giving up proves nothing.
      return current.done.catch((thrown) => {
        if (!(thrown instanceof LoginRequiredError)) throw thrown;
      });
    },
    isUnderWay: () => !!current,
    landed: async () => current?.done.catch(ignore),
  };
}
