import { useSyncExternalStore } from "react";
import { LOADING, type SessionState } from "../session/events/status.js";
import type { Session } from "../session/session.js";

const onServer = () => LOADING;

/**
 * The session's state. It is `loading` on a server and during hydration, where a browser's tokens
 * are not there.
 *
 * @example
 * const { status, user } = useSession(session);
 */
export function useSession<U>(session: Session<never, U>): SessionState<U> {
  return useSyncExternalStore(session.subscribe, session.getState, onServer);
}
