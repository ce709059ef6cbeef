const USERS = ["alice", "alice", "bob", "carol"];

const userOf = ({ variant }) => USERS[variant % USERS.length];

const fault = (weight) => ({
  weight,
  run: ({ faults }, _instance, { action, duration, variant }) =>
    faults.begin(action, duration, variant),
});

function callEverywhere({ clock, instances }) {
  for (const instance of instances) clock.after(clock.latency(), undefined, () => instance.call());
}

/** What a step of a schedule can do, and how often it is drawn. */
export const ACTIONS = {
  expire: {
    weight: 12,
    run(world) {
      world.backend.expire();
      callEverywhere(world);
    },
  },
  revoke: {
    weight: 1,
    run(world) {
      world.backend.revoke();
      callEverywhere(world);
    },
  },
  call: { weight: 4, run: (_, instance) => instance.call() },
  heldCall: { weight: 2, run: (_, instance) => instance.call({ isHeld: true }) },
  abortedCall: {
    weight: 1,
    run: ({ clock }, instance) => instance.call({ abortAfter: 3 * clock.latency() }),
  },
  refresh: { weight: 3, run: (_, instance) => instance.refresh() },
  getTokens: { weight: 1, run: (_, instance) => instance.getTokens() },
  login: { weight: 4, run: (_, instance, step) => instance.login(userOf(step)) },
  setTokens: { weight: 2, run: (_, instance, step) => instance.setTokens(userOf(step)) },
  logout: { weight: 3, run: (_, instance) => instance.logout() },
  start: { weight: 2, run: (world) => world.startInstance().call() },
  crash: {
    weight: 3,
    run(world, instance) {
      world.crash(instance);
      world.startInstance();
    },
  },
  /** An instance is replaced within some milliseconds of the start of a renewal. */
  reload: {
    weight: 3,
    async prepare(world, instance, { variant }) {
      world.backend.expire();
      instance.call();
      await world.clock.run(20 + 3 * variant);
    },
    run(world, instance) {
      world.crash(instance);
      world.startInstance().call();
    },
  },
  killAll: {
    weight: 1,
    run(world) {
      const instances = [...world.instances];
      for (const instance of instances) world.crash(instance);
      world.browser?.restart();
      for (const _ of instances) world.startInstance();
    },
  },
  freeze: { weight: 3, run: (_, instance, { duration }) => instance.freeze(duration) },
  clockJump: {
    weight: 1,
    run(world, instance) {
      if (world.setup.clocks === "raw") instance.skew = world.drawSkew();
    },
  },
  outage: fault(2),
  misrouted: fault(1),
  gateway: fault(2),
  wrongClient: fault(1),
  offline: fault(1),
  serverSilent: fault(1),
  repliesLost: fault(1),
  passwordRejected: fault(1),
  storageDown: fault(2),
  notificationsLost: fault(3),
  workerLate: fault(3),
  workerMute: fault(1),
  workerDeaf: fault(1),
};

export async function perform(world, step) {
  await world.clock.run(step.pause);
  const { prepare, run } = ACTIONS[step.action];
  const instance = world.instances[step.target % world.instances.length];
  await prepare?.(world, instance, step);
  run(world, instance, step);
}
