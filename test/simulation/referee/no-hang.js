/** The bound on every other wait is checked once the faults are over: see `recovery.js`. */
export function noHang({ clock, demand }) {
  return {
    askEnded({ abortedAt = Infinity }) {
      demand(clock.now <= abortedAt, "No hang: a call outlasted its signal");
    },
  };
}
