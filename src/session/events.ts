import mitt from "mitt";
import { checkFunction } from "../checks.js";
import type { LoginRequiredReason, TokenkeepError } from "../errors.js";
import { isNewLogin, newsBetween } from "../record/news.js";
import type { State } from "../record/state.js";
import { createStatus, type SessionState, type Status } from "./status.js";
import type { Move } from "./store.js";

/** The payload of each event. `remote` is true if another realm caused it. */
export type SessionEvents = {
  login: { remote: boolean };
  refresh: { remote: boolean };
  logout: { remote: boolean };
  "login-required": { remote: boolean; reason: LoginRequiredReason };
  error: { remote: boolean; error: TokenkeepError };
};

/** The part of `console` that a session uses. */
export type Logger = Partial<Record<"debug" | "warn" | "error", (...data: unknown[]) => void>>;

type AllEvents = SessionEvents & { state: SessionState; decision: string };

export interface Events {
  status: Status;
  on<E extends keyof AllEvents>(event: E, listener: (payload: AllEvents[E]) => unknown): () => void;
  /** Fires whatever this move of the record means. */
  announce(move: Move): void;
  /** Fires `error`. */
  report(error: TokenkeepError): void;
  /** Tells the logger of a decision. */
  explain(line: string): void;
  /** Fires `login-required`, unless it has fired since the last login. */
  requireLogin(reason: LoginRequiredReason): void;
  /** Holds back what `announce` fires until `work` is over, and then gives its result. */
  pauseUntil<T>(work: Promise<T>): Promise<T>;
  clear(): void;
}

const LOGGED_EVENTS = ["login", "refresh", "logout", "login-required"] as const;
export const EVENT_NAMES: string[] = [...LOGGED_EVENTS, "error"];

// mitt's declarations describe CommonJS, although Node loads its ES module.
const createEmitter = mitt as unknown as typeof mitt.default;

/** Turns moves of the record into events. A session that `canLogIn` needs no person yet. */
export function createEvents(
  logger: Logger | undefined,
  canLogIn: () => boolean,
  endOf: (state: State) => number,
): Events {
  const emitter = createEmitter<AllEvents>();
  const status = createStatus(endOf, (state) => emitter.emit("state", state));
  let wasTold = false;
  let pauses = 0;
  const heldBack: Move[] = [];

  function tell(reason: LoginRequiredReason, remote: boolean): void {
    if (wasTold) return;
    wasTold = true;
    emitter.emit("login-required", { remote, reason });
  }

  function announce({ previous, next, remote }: Move): void {
    status.show(next);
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
    on("decision", (line) => logger.debug?.(`tokenkeep: ${line}`));
    on("error", ({ error }) => logger.warn?.(`tokenkeep: ${error.message}`));
  }

  return {
    status,
    on,
    announce(move) {
      if (pauses) heldBack.push(move);
      else announce(move);
    },
    report(error) {
      // A storage that cannot be read must not leave a page loading for ever.
      if (error.code === "storage") status.show();
      emitter.emit("error", { remote: false, error });
    },
    explain(line) {
      emitter.emit("decision", line);
    },
    requireLogin(reason) {
      // Announced later, the moves that led here would tell of the same ending again.
      while (heldBack.length) announce(heldBack.shift() as Move);
      tell(reason, false);
    },
    pauseUntil(work) {
      pauses++;
      return work.finally(() => {
        pauses--;
        // A listener may start another pause.
        while (!pauses && heldBack.length) announce(heldBack.shift() as Move);
      });
    },
    clear() {
      status.close();
      emitter.all.clear();
    },
  };
}
