import fc from "fast-check";
import { SCENARIOS } from "./scenarios.js";
import { ACTIONS } from "./steps.js";

const weighted = Object.entries(ACTIONS).flatMap(([name, { weight }]) => Array(weight).fill(name));
const oneOf = (...values) => fc.noBias(fc.constantFrom(...values));
const variant = fc.noBias(fc.nat(59));

const step = fc.record({
  action: oneOf(...weighted),
  target: fc.nat(11),
  pause: fc.oneof({ weight: 4, arbitrary: fc.nat(120) }, { weight: 1, arbitrary: fc.nat(6000) }),
  duration: oneOf(100, 900, 5000, 20_000),
  variant,
});

export const schedule = fc.record({
  instanceCount: fc.integer({ min: 2, max: 4 }),
  life: oneOf(undefined, 8, 3600),
  hasJwts: fc.boolean(),
  hasCredentials: oneOf(false, false, true),
  hasPresence: fc.boolean(),
  // The instances are pages with a courier.
  isBrowser: oneOf(false, false, true),
  isLogoutStrict: fc.boolean(),
  // Clocks agree, or differ and the storage makes up for it, or differ and jump with no help.
  clocks: oneOf("same", "same", "shifted", "raw"),
  dialect: variant,
  steps: fc.array(step, { minLength: 1, maxLength: 20, size: "max" }),
  scenario: fc.record({ name: oneOf(...Object.keys(SCENARIOS)), variant }),
});

export const rolls = fc.noShrink(
  fc.noBias(fc.array(fc.nat(1e6), { minLength: 211, maxLength: 211 })),
);

/** Schedules that move one step across a whole renewal. */
const sweep = (count, stride, setup, stepsFor) =>
  Array.from({ length: count }, (_, index) => ({
    instanceCount: 2,
    clocks: "same",
    dialect: 0,
    ...setup,
    steps: stepsFor(stride * index).map((it) => ({ target: 0, pause: 0, variant: 0, ...it })),
  }));

/** These orders of events are too rare to leave to chance. */
export const SWEEP = [
  // A waiter is frozen through the outage that keeps the holder from storing its tokens.
  sweep(41, 4, {}, (pause) => [
    { action: "expire", pause: 500 },
    { action: "storageDown", pause, duration: 20_000 },
    { action: "freeze", target: 1, duration: 20_000 },
  ]),
  // A logout holds the events back while a call learns that the login has ended.
  sweep(15, 7, {}, (pause) => [
    { action: "revoke", pause: 500 },
    { action: "start", pause },
    { action: "logout", target: 2, pause: 55 },
  ]),
  // A call is made between two logouts, and the earlier one is stored last.
  sweep(4, 4, { instanceCount: 3, hasJwts: true }, (pause) => [
    { action: "logout", target: 1, pause: 500 },
    { action: "freeze", target: 1, pause: 1, duration: 100 },
    { action: "expire", pause: 5 },
    { action: "freeze", target: 2, pause: 12 + pause, duration: 900 },
    { action: "logout", pause: 5 },
    { action: "setTokens", pause: 300 },
  ]),
  // A page is frozen while its worker's answer is in flight.
  sweep(10, 9, { isBrowser: true }, (pause) => [
    { action: "refresh", pause: 500 },
    { action: "freeze", pause, duration: 5000 },
  ]),
  // A captive portal's page is cached for a page that has gone.
  sweep(10, 9, { isBrowser: true, instanceCount: 1 }, (pause) => [
    { action: "misrouted", pause: 500, duration: 900 },
    { action: "expire" },
    { action: "crash", pause },
  ]),
  // A page reloads, and the server is slower than its successor.
  sweep(4, 9, { isBrowser: true }, (variant) => [
    { action: "serverSilent", pause: 500, duration: 900 },
    { action: "reload", variant },
  ]),
].flat();
