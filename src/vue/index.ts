import {
  getCurrentInstance,
  getCurrentScope,
  onMounted,
  onScopeDispose,
  type Ref,
  shallowRef,
} from "vue";
import { LOADING, type SessionState } from "../session/events/status.js";
import type { Session } from "../session/session.js";

/**
 * The session's state, as a ref. It is `loading` on a server and, in a component, during hydration:
 * a browser's tokens are not there for the server to render.
 *
 * @example
 * const state = useSession(session); // state.value.status, state.value.user
 */
export function useSession<U>(session: Session<never, U>): Readonly<Ref<SessionState<U>>> {
  const state = shallowRef<SessionState<U>>(LOADING);
  // A server never disposes of a scope, so it must not subscribe.
  if (typeof document === "undefined") return state;

  let stop: (() => void) | undefined;
  function follow(): void {
    state.value = session.getState();
    stop = session.subscribe((next) => {
      state.value = next;
    });
  }
  // Only a component that is being hydrated has its element before it is mounted.
  const isHydrating = !!getCurrentInstance()?.vnode.el && !getCurrentInstance()?.isMounted;
  if (isHydrating) onMounted(follow);
  else follow();
  if (getCurrentScope()) onScopeDispose(() => stop?.());
  return state;
}
