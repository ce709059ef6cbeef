// The Hermes program has no event loop of React Native's: it ignores the delay of a timer. This one
// runs promise jobs first, and then the timers in the order in which they are due.
if (globalThis.HermesInternal) {
  const jobs = [];
  let timers = [];
  let now = 0;

  setTimeout(() => {
    while (jobs.length || timers.length) {
      const next = jobs.shift() ?? timers.sort((a, b) => a.at - b.at).shift();
      now = next.at;
      next.task();
    }
  });
  globalThis.setImmediate = (task) => jobs.push({ task, at: now });
  globalThis.setTimeout = (task, ms = 0) => {
    const timer = { task, at: now + ms };
    timers.push(timer);
    return timer;
  };
  globalThis.clearTimeout = (timer) => {
    timers = timers.filter((it) => it !== timer);
  };
}
