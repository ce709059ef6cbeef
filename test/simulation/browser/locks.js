/** Exclusive Web Locks, first come first served. A frozen holder keeps its lock, and a dead one does not. */
export function createLocks(clock) {
  let queue = [];

  function grantNext(name) {
    const first = queue.find((it) => it.name === name);
    if (!first || first.isGranted) return;
    first.isGranted = true;
    clock.after(clock.latency(), first.instance, first.run);
  }

  function remove(isOver) {
    const over = queue.filter(isOver);
    queue = queue.filter((it) => !isOver(it));
    for (const { name } of over) grantNext(name);
  }

  function request(name, ...rest) {
    const work = rest.pop();
    const { signal, ifAvailable } = rest[0] ?? {};
    if (signal?.aborted) return Promise.reject(signal.reason);
    if (ifAvailable && queue.some((it) => it.name === name)) {
      const answered = new Promise((resolve) =>
        clock.after(clock.latency(), clock.instance(), resolve),
      );
      return answered.then(() => work(null));
    }
    return new Promise((resolve, reject) => {
      const entry = { name, instance: clock.instance(), isGranted: false };
      const leave = () => remove((it) => it === entry);
      entry.run = () => (async () => work({ name }))().finally(leave).then(resolve, reject);
      signal?.addEventListener("abort", () => {
        if (entry.isGranted) return;
        leave();
        reject(signal.reason);
      });
      queue.push(entry);
      grantNext(name);
    });
  }

  return { request, dropDead: () => remove(({ instance }) => instance.isDead) };
}
