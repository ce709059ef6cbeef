// `auth: "optional"`: a call has the token if somebody is logged in, and is made without one otherwise.
import { LoginRequiredError } from "../errors.js";
import type { Context } from "../session/context.js";
import { abortable } from "../wait.js";
import type { Obstacle } from "./replay.js";
import type { ReplayableCall } from "./replay-loop.js";

/** Whether somebody is logged in, once that is known. It fires no event. */
async function hasLogin({ events, pending }: Context): Promise<boolean> {
  await Promise.all([events.status.ready(), pending.settled("login", "logout", "write")]);
  return events.status.snapshot().status === "logged-in";
}

export function ifLoggedIn<Call extends ReplayableCall, Outcome>(
  context: Context,
  send: (call: Call) => Promise<Outcome>,
  sendWithoutToken: (call: Call) => Promise<Outcome>,
  obstacleTo?: (call: Call) => Obstacle | undefined,
): (call: Call) => Promise<Outcome> {
  return async (call) => {
    // Once a call has been sent as a user's, its retry is that user's too.
    const isUsers =
      call.sentWith ||
      context.tokens.ifReady(call) ||
      (await abortable(hasLogin(context), call.signal));
    if (!isUsers) return sendWithoutToken(call);
    return send(call).catch((thrown) => {
      // With `no-tokens`, a logout or another user's login has stopped the call.
      const isOver = thrown instanceof LoginRequiredError && thrown.reason !== "no-tokens";
      if (!isOver || (call.sentWith && obstacleTo?.(call))) throw thrown;
      return sendWithoutToken(call);
    });
  };
}
