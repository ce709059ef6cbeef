import mitt from "mitt";
import { checkFunction } from "../../checks.js";
import type { LoginRequiredReason, TokenkeepError } from "../../errors.js";
import { eventBetween, isNewLogin } from "../../record/events.js";
import { endOfLogin } from "../../record/next-step.js";
import type { Context } from "../context.js";
import type { Update } from "../store/store.js";
import { createStatus, type SessionState, type Status } from "./status.js";

/** The payload of each event. `remote` is true if another tab or process caused it. */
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
  /** Fires the events that an update of the record stands for. */
  announce(update: Update): void;
  /** Fires `error`. */
  report(error: TokenkeepError): void;
  /** Tells the logger of a decision. */
  log(line: string): void;
  /** Fires `login-required`, unless it has fired since the last login. */
  requireLogin(reason: LoginRequiredReason): void;
  /** Holds back what `announce` fires until `work` is over, and then gives its result. */
  pauseUntil<T>(work: Promise<T>): Promise<T>;
  close(): void;
}

const LOGGED_EVENTS = ["login", "refresh", "logout", "login-required"] as const;
export const EVENT_NAMES: string[] = [...LOGGED_EVENTS, "error"];

// mitt's declarations describe CommonJS, although Node loads its ES module.
const createEmitter = mitt as unknown as typeof mitt.default;

export function createEvents({ logger, provider, automaticLogin }: Context): Events {
  const emitter = createEmitter<AllEvents>();
  /** A session that can log in by itself needs no person yet. */
  const canLogIn = () => !!automaticLogin && !automaticLogin.wasRejected();
  const status = createStatus(
    (state) => (state.tokens && canLogIn() ? Infinity : endOfLogin(provider, state)),
    (state) => emitter.emit("state", state),
  );
  let hasRequiredLogin = false;
  let pauses = 0;
  const heldBack: Update[] = [];

  function requireLoginOnce(reason: LoginRequiredReason, remote: boolean): void {
    if (hasRequiredLogin) return;
    hasRequiredLogin = true;
    emitter.emit("login-required", { remote, reason });
  }

  function announce({ previous, next, remote }: Update): void {
    status.show(next);
    if (!previous) return;
    if (next.tokens || isNewLogin(previous, next)) hasRequiredLogin = false;
    const event = eventBetween(previous, next);
    if (event && event !== "ended") emitter.emit(event, { remote });
    else if (event && next.ended && remote && !canLogIn()) requireLoginOnce(next.ended, true);
  }

  const on: Events["on"] = (event, listener) => {
    checkFunction("listener", listener ?? null);
    // If a listener threw, mitt would skip the others, and throw into the session.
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
    announce(update) {
      if (pauses) heldBack.push(update);
      else announce(update);
    },
    report(error) {
      // A storage that cannot be read must not leave a page loading for ever.
      if (error.code === "storage") status.show();
      emitter.emit("error", { remote: false, error });
    },
    log: (line) => emitter.emit("decision", line),
    requireLogin(reason) {
      // If they were announced later, the updates that led here would fire the event a second time.
      while (heldBack.length) announce(heldBack.shift() as Update);
      requireLoginOnce(reason, false);
    },
    pauseUntil(work) {
      pauses++;
      return work.finally(() => {
        pauses--;
        // A listener may start another pause.
        while (!pauses && heldBack.length) announce(heldBack.shift() as Update);
      });
    },
    close() {
      status.close();
      emitter.all.clear();
    },
  };
}
