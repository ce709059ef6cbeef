/** The faults that last for a while. A variant picks among the replies that a fault may give. */
export function createFaults(clock) {
  const faults = new Map();
  const isOn = (name) => clock.now < faults.get(name)?.until;
  return {
    isOn,
    variantOf: (name) => faults.get(name).variant,
    begin: (name, duration, variant = 0) =>
      faults.set(name, { until: clock.now + duration, variant }),
    end: (name) => faults.delete(name),
    lastEnd: () => Math.max(0, ...[...faults.values()].map(({ until }) => until)),
  };
}
