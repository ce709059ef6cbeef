import { inBrowser, sharesCookie } from "./traits.js";

const USERS = ["alice", "bob", "bob", "carol"];

const userOf = ({ variant }) => USERS[variant % USERS.length];

/** Makes a route slow for the requests of the next moments. */
const slowDown = ({ faults }, route, { variant }) => faults.begin(`slow ${route}`, 400, variant);

function expire({ backend, clock, instances }) {
  backend.expire();
  for (const instance of instances) clock.after(clock.latency(), undefined, () => instance.call());
}

function reload(world, instance) {
  world.kill(instance);
  world.start().call();
}

/** What a step of a schedule can do, and how often it is drawn. */
export const ACTIONS = {
  call: { weight: 4, run: (_, instance) => instance.call() },
  deniedCall: { weight: 1, run: (_, instance) => instance.call("denied") },
  expire: { weight: 5, run: expire },
  revoke: {
    weight: 1,
    run(world) {
      world.backend.revoke();
      expire(world);
    },
  },
  refresh: { weight: 2, run: (_, instance) => instance.refresh() },
  login: { weight: 5, run: (_, instance, step) => instance.login(userOf(step)) },
  logout: { weight: 4, run: (_, instance) => instance.logout() },
  formLogin: {
    weight: 2,
    run(world, instance, step) {
      if (!sharesCookie(world.mix)) return;
      world.kill(instance);
      world.logInByForm(userOf(step));
    },
  },
  start: { weight: 2, run: (world) => world.start().call() },
  reload: { weight: 4, run: reload },
  restartBrowser: {
    weight: 1,
    run(world) {
      if (!inBrowser(world.mix)) return;
      world.restartBrowser();
      world.start().call();
      world.start();
    },
  },
  slowRefresh: {
    weight: 4,
    run(world, _, step) {
      slowDown(world, "refresh", step);
      expire(world);
    },
  },
  slowCall: {
    weight: 2,
    run(world, instance, step) {
      slowDown(world, "call", step);
      instance.call();
    },
  },
  slowLogin: {
    weight: 1,
    run(world, instance, step) {
      slowDown(world, "login", step);
      instance.login(userOf(step));
    },
  },
  slowLogout: {
    weight: 1,
    run(world, instance, step) {
      slowDown(world, "logout", step);
      instance.logout();
    },
  },
  outage: {
    weight: 1,
    run: ({ faults }, _, { variant }) => faults.begin("outage", variant % 2 ? 900 : 5000),
  },
};

export async function perform(world, step) {
  await world.clock.run(step.pause);
  ACTIONS[step.action].run(world, world.instances[step.target % world.instances.length], step);
}
