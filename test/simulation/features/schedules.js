import fc from "fast-check";
import { FEATURE_COUNT, mixFrom } from "./mixes.js";
import { ACTIONS } from "./steps.js";

const weighted = Object.entries(ACTIONS).flatMap(([name, { weight }]) => Array(weight).fill(name));
const oneOf = (...values) => fc.noBias(fc.constantFrom(...values));
const variant = fc.noBias(fc.nat(59));

const step = fc.record({
  action: oneOf(...weighted),
  target: fc.nat(11),
  pause: fc.oneof({ weight: 3, arbitrary: fc.nat(150) }, { weight: 2, arbitrary: fc.nat(5000) }),
  variant,
});

const numbers = fc.array(fc.nat(1e6), { minLength: FEATURE_COUNT, maxLength: FEATURE_COUNT });

export const schedule = fc.record({
  mix: fc.noShrink(fc.noBias(numbers)).map(mixFrom),
  instanceCount: fc.integer({ min: 1, max: 3 }),
  life: oneOf(undefined, 8, 3600),
  // The server rejects a revoked token with `invalid_grant`, a bare 403 or a 401.
  dialect: oneOf(0, 4, 5),
  steps: fc.array(step, { maxLength: 12, size: "max" }),
  variant,
});
