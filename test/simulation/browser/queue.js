/** Returns a function that runs work in an instance after a latency, in the order it was given. */
export function createQueue(clock) {
  let lastAt = 0;
  return (instance, run) => {
    lastAt = Math.max(lastAt, clock.now + clock.latency());
    clock.after(lastAt - clock.now, instance, run);
  };
}
