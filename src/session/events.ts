import mitt from "mitt";
import { checkFunction } from "../checks.js";
import type { LoginRequiredReason, TokenkeepError } from "../errors.js";
import { isNewLogin, newsBetween } from "../record/news.js";
import type { State } from "../record/state.js";
import { hasValidToken } from "../record/tokens.js";
import { areEqual } from "../replies/credentials.js";
import type { User } from "../replies/user.js";
import type { Move } from "./store.js";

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
  /** Who is logged in, as the `user` route or the login's reply says. It holds no token. */
  readonly user?: User | undefined;
}

/** The part of `console` that a session uses. */
export type Logger = Partial<Record<"debug" | "warn" | "error", (...data: unknown[]) => void>>;

type AllEvents = SessionEvents & { state: SessionState };

export interface Events {
  snapshot(): SessionState;
  on<E extends keyof AllEvents>(event: E, listener: (payload: AllEvents[E]) => unknown): () => void;
  /** Fires whatever this move of the record means. */
  announce(move: Move): void;
  /** Fires `error`. */
  report(error: TokenkeepError): void;
  /** Fires `login-required`, unless it has fired since the last login. */
  requireLogin(reason: LoginRequiredReason): void;
  /** Until `work` is over, only a valid token ends the status `loading`. */
  loadUntil(work: Promise<void>): void;
  /** Holds back what `announce` fires until `work` is over, and then gives its result. */
  pauseUntil<T>(work: Promise<T>): Promise<T>;
  clear(): void;
}

const LOGGED_EVENTS = ["login", "refresh", "logout", "login-required"] as const;
export const EVENT_NAMES: string[] = [...LOGGED_EVENTS, "error"];

// mitt's declarations describe CommonJS, although Node loads its ES module.
const createEmitter = mitt as unknown as typeof mitt.default;

/** Turns moves of the record into events. A session that `canLogIn` needs no person yet. */
export function createEvents(logger: Logger | undefined, canLogIn: () => boolean): Events {
  const emitter = createEmitter<AllEvents>();
  let snapshot: SessionState = { status: "loading", expiresAt: null };
  let latest: State = {};
  let isStarting = false;
  let wasTold = false;
  let pauses = 0;
  const heldBack: Move[] = [];

  function show(): void {
    if (isStarting && snapshot.status === "loading" && !hasValidToken(latest, Date.now())) return;
    const status = latest.tokens ? "logged-in" : "logged-out";
    const expiresAt = latest.tokens?.expires_at ?? null;
    const stored = latest.tokens && latest.user;
    const user = areEqual(stored, snapshot.user) ? snapshot.user : stored;
    if (status === snapshot.status && expiresAt === snapshot.expiresAt && user === snapshot.user)
      return;
    snapshot = { status, expiresAt, ...(user && { user }) };
    emitter.emit("state", snapshot);
  }

  function tell(reason: LoginRequiredReason, remote: boolean): void {
    if (wasTold) return;
    wasTold = true;
    emitter.emit("login-required", { remote, reason });
  }

  function announce({ previous, next, remote }: Move): void {
    latest = next;
    show();
    if (!previous) return;
    if (next.tokens || isNewLogin(previous, next)) wasTold = false;
    const news = newsBetween(previous, next);
    if (news && news !== "ended") emitter.emit(news, { remote });
    else if (news && next.ended && remote && !canLogIn()) tell(next.ended, true);
  }

  const on: Events["on"] = (event, listener) => {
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
  };

  if (logger) {
    for (const event of LOGGED_EVENTS) {
      on(event, (payload) => logger.debug?.(`tokenkeep: ${event}`, payload));
    }
    on("error", ({ error }) => logger.warn?.(`tokenkeep: ${error.message}`));
  }

  return {
    snapshot: () => snapshot,
    on,
    announce(move) {
      if (pauses) heldBack.push(move);
      else announce(move);
    },
    report(error) {
      // A storage that cannot be read must not leave a page loading for ever.
      if (error.code === "storage") show();
      emitter.emit("error", { remote: false, error });
    },
    requireLogin(reason) {
      // Announced later, the moves that led here would tell of the same ending again.
      while (heldBack.length) announce(heldBack.shift() as Move);
      tell(reason, false);
    },
    loadUntil(work) {
      isStarting = true;
      work.then(() => {
        isStarting = false;
        show();
      });
    },
    pauseUntil(work) {
      pauses++;
      return work.finally(() => {
        pauses--;
        // A listener may start another pause.
        while (!pauses && heldBack.length) announce(heldBack.shift() as Move);
      });
    },
    clear: () => emitter.all.clear(),
  };
}
