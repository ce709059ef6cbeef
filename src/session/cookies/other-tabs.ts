// Tabs may share the cookie but not the record, as with memory storage. They tell each other of
// logins and logouts on a channel. Tabs of earlier releases listen too, so no field can change.
import { randomId } from "../../random-id.js";
import type { Identity, State } from "../../record/state.js";
import { loggedOut } from "../../record/transitions.js";
import { ignore, unref } from "../../wait.js";
import type { Context } from "../context.js";

/** It holds no secret. */
export interface CookieMessage {
  kind: "login" | "logout";
  /** In Unix milliseconds. */
  at: number;
  /** The login's or the logout's own id. */
  id: string;
  /** Who has logged in, as far as that is known. */
  user?: Identity | undefined;
}

export interface OtherTabs {
  send(message: CookieMessage): void;
  /** Handles a message as if another tab had sent it. */
  receive(message: CookieMessage): void;
  /** The latest login that this tab has made or heard of. */
  lastLogin(): CookieMessage | undefined;
  close(): void;
}

/** A record that the sender shares has the change already, and stays as it is. */
function afterMessage(state: State, { kind, at, id }: CookieMessage, generation: string): State {
  if (kind === "logout") return (state.loggedOutAt ?? 0) >= at ? state : loggedOut(state, at, id);
  const isOlder = state.tokens && state.login !== id && (state.issued ?? 0) <= at;
  if (!isOlder) return state;
  if (!state.cookieOnly) return { ...state, cookieChanged: true };
  // The browser sends the new cookie with every call from now on, so this is a new login at once.
  const nobody = { user: undefined, subject: undefined, name: undefined, claims: undefined };
  return { ...state, ...nobody, generation, login: id, explicit: true, cookieChanged: true };
}

export function joinOtherTabs(context: Context, name: string): OtherTabs {
  const { store } = context;
  let channel: BroadcastChannel | undefined =
    globalThis.BroadcastChannel && new BroadcastChannel(name);
  let lastLogin: CookieMessage | undefined;

  function apply(message: CookieMessage) {
    const generation = randomId();
    return store.commit((state) => afterMessage(state, message, generation), { remote: true });
  }

  async function receive(message: CookieMessage): Promise<unknown> {
    if (message.at < (lastLogin?.at ?? 0)) return;
    if (message.kind === "logout") return apply(message);
    lastLogin = message;
    const renewal = context.renewals.settled();
    const applying = apply(message);
    // A response to one of this tab's calls may have replaced the new cookie before the message came.
    context.strategy.onLateResponse?.();
    await applying;
    // A refresh that was in flight had the earlier cookie, however late its tokens are stored.
    await renewal;
    if (renewal && lastLogin === message) await apply({ ...message, at: Date.now() });
    const { tokens, cookieChanged } = store.state;
    // A refresh tells this tab whose cookie it now has.
    return (cookieChanged || (context.restores && !tokens)) && context.renewals.join("forced");
  }
  const receiveQuietly = (message: CookieMessage) => void receive(message).catch(ignore);
  channel?.addEventListener("message", ({ data }) => receiveQuietly(data));
  unref(channel);

  return {
    receive: receiveQuietly,
    send(message) {
      if (message.kind === "login") lastLogin = message;
      channel?.postMessage(message);
    },
    lastLogin: () => lastLogin,
    close() {
      channel?.close();
      channel = undefined;
    },
  };
}
