import { wasActing } from "./changes.js";

/** Twice the default `refreshMargin`. */
const FAR_OFF = 120_000;

export function freeWhenValid({ clock, history, demand }) {
  function hadValidToken({ instance, state, wallTime, beganAt }) {
    const timeLeft = (state.expiresAt ?? Infinity) * 1000 - wallTime;
    return (
      state.status === "logged-in" && timeLeft > FAR_OFF && !wasActing(history, instance, beganAt)
    );
  }

  return {
    callSent(call) {
      if (call.sentWith.length || !hadValidToken(call)) return;
      demand(
        call.instance.operations === call.operations,
        "Free when valid: a call used the storage",
      );
      demand(clock.now < call.beganAt, "Free when valid: a call waited");
    },
  };
}
