import mitt from "mitt";
import { checkFunction } from "../checks.js";
import type { LoginRequiredReason, TokenkeepError } from "../errors.js";
import { loggedOutSince } from "../record/identity.js";
import { type State, sameIssue } from "../record/state.js";
import type { StoreListener } from "./store.js";

/** The payload of each event. `remote` is true if another realm caused it. */
export type SessionEvents = {
  login: { remote: boolean };
  refresh: { remote: boolean };
  logout: { remote: boolean };
  "login-required": { remote: boolean; reason: LoginRequiredReason };
  error: { remote: boolean; error: TokenkeepError };
};

/** The same object until something in it changes, as `useSyncExternalStore` needs. */
export interface SessionState {
  readonly status: "loading" | "logged-in" | "logged-out";
  /** Unix seconds, like `expires_at`, or `null`. */
  readonly expiresAt: number | null;
}

/** The part of `console` that a session uses. */
export type Logger = Partial<Record<"debug" | "warn" | "error", (...data: unknown[]) => void>>;

type AllEvents = SessionEvents & { state: SessionState };

export interface Events extends StoreListener {
  snapshot: SessionState;
  on<E extends keyof AllEvents>(event: E, listener: (payload: AllEvents[E]) => unknown): () => void;
  /** Fires `login-required`, unless it has fired since the last login. */
  tell(reason: LoginRequiredReason, remote: boolean): void;
  clear(): void;
}

// mitt's declarations describe CommonJS, although Node loads its ES module.
const createEmitter = mitt as unknown as typeof mitt.default;

/** Turns changes of the record into events. */
export function createEvents(logger: Logger | undefined, canLogIn: () => boolean): Events {
  const emitter = createEmitter<AllEvents>();
  let told = false;

  function emit<E extends keyof SessionEvents>(event: E, payload: SessionEvents[E]): void {
    emitter.emit(event, payload as AllEvents[E]);
  }

  function show(status: SessionState["status"], expiresAt: number | null = null): void {
    if (status === events.snapshot.status && expiresAt === events.snapshot.expiresAt) return;
    events.snapshot = { status, expiresAt };
    emitter.emit("state", events.snapshot);
  }

  const events: Events = {
    snapshot: { status: "loading", expiresAt: null },
    on(event, listener) {
      checkFunction("listener", listener ?? null);
      // mitt would skip the other listeners, and throw into the session.
      const isolated = async (payload: Parameters<typeof listener>[0]) => {
        try {
          await listener(payload);
        } catch (thrown) {
          (logger ?? console).error?.(`tokenkeep: a ${event} listener threw`, thrown);
        }
      };
      emitter.on(event, isolated);
      return () => emitter.off(event, isolated);
    },
    changed(previous: State | undefined, next: State, remote) {
      show(next.tokens ? "logged-in" : "logged-out", next.tokens?.expires_at);
      if (!previous) return;
      const isNewLogin = !!next.login && next.login !== previous.login;
      if (next.tokens || isNewLogin) told = false;
      if (next.tokens) {
        const isLogin = !previous.tokens || isNewLogin;
        if (!sameIssue(next, previous)) emit(isLogin ? "login" : "refresh", { remote });
      } else if (next.ended) {
        const isNews = isNewLogin || !previous.ended;
        if (isNews && remote && !canLogIn()) events.tell(next.ended, true);
      } else if (
        previous.tokens ? !next.refused : previous.ended && loggedOutSince(previous, next)
      ) {
        emit("logout", { remote });
      }
    },
    failed(error) {
      // A storage that cannot be read must not leave a page loading for ever.
      if (events.snapshot.status === "loading") show("logged-out");
      emit("error", { remote: false, error });
    },
    tell(reason, remote) {
      if (told) return;
      told = true;
      emit("login-required", { remote, reason });
    },
    clear: () => emitter.all.clear(),
  };

  if (logger) {
    for (const event of ["login", "refresh", "logout", "login-required"] as const) {
      events.on(event, (payload) => logger.debug?.(`tokenkeep: ${event}`, payload));
    }
    events.on("error", ({ error }) => logger.warn?.(`tokenkeep: ${error.message}`));
  }
  return events;
}
