const USERS = ["alice", "alice", "bob", "carol"];

const userOf = ({ variant }) => USERS[variant % USERS.length];

const fault = (weight) => ({
  weight,
  run: ({ faults }, _realm, { action, duration, variant }) =>
    faults.begin(action, duration, variant),
});

function callEverywhere({ clock, realms }) {
  for (const realm of realms) clock.after(clock.latency(), undefined, () => realm.call());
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
  call: { weight: 4, run: (_, realm) => realm.call() },
  heldCall: { weight: 2, run: (_, realm) => realm.call({ isHeld: true }) },
  abortedCall: {
    weight: 1,
    run: ({ clock }, realm) => realm.call({ abortAfter: 3 * clock.latency() }),
  },
  refresh: { weight: 3, run: (_, realm) => realm.refresh() },
  getTokens: { weight: 1, run: (_, realm) => realm.getTokens() },
  login: { weight: 4, run: (_, realm, step) => realm.login(userOf(step)) },
  setTokens: { weight: 2, run: (_, realm, step) => realm.setTokens(userOf(step)) },
  logout: { weight: 3, run: (_, realm) => realm.logout() },
  start: { weight: 2, run: (world) => world.startRealm().call() },
  crash: {
    weight: 3,
    run(world, realm) {
      world.crash(realm);
      world.startRealm();
    },
  },
  /** Aims at the moment that matters: a realm goes within some milliseconds of a renewal's start. */
  reload: {
    weight: 3,
    async prepare(world, realm, { variant }) {
      world.backend.expire();
      realm.call();
      await world.clock.run(20 + 3 * variant);
    },
    run(world, realm) {
      world.crash(realm);
      world.startRealm().call();
    },
  },
  killAll: {
    weight: 1,
    run(world) {
      const realms = [...world.realms];
      for (const realm of realms) world.crash(realm);
      world.browser?.restart();
      for (const _ of realms) world.startRealm();
    },
  },
  freeze: { weight: 3, run: (_, realm, { duration }) => realm.freeze(duration) },
  clockJump: {
    weight: 1,
    run(world, realm) {
      if (world.setup.clocks === "raw") realm.skew = world.drawSkew();
    },
  },
  outage: fault(2),
  misrouted: fault(1),
  gateway: fault(2),
  wrongClient: fault(1),
  offline: fault(1),
  serverSilent: fault(1),
  repliesLost: fault(1),
  passwordRefused: fault(1),
  storageDown: fault(2),
  hintsLost: fault(3),
  workerLate: fault(3),
  workerMute: fault(1),
  workerDeaf: fault(1),
};

export async function perform(world, step) {
  await world.clock.run(step.pause);
  const { prepare, run } = ACTIONS[step.action];
  const realm = world.realms[step.target % world.realms.length];
  await prepare?.(world, realm, step);
  run(world, realm, step);
}
