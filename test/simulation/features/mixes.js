// A mix is one choice for each feature. Every schedule draws its own mix.
import { SCENARIOS } from "./scenarios.js";
import { hasCookie, inBrowser } from "./traits.js";

const always = () => true;
const flag = (isPossible) => [
  { value: false, isPossible: always },
  { value: true, isPossible },
];
const choice = (conditions, weights = {}) =>
  Object.entries(conditions).flatMap(([value, isPossible]) =>
    Array(weights[value] ?? 1).fill({ value, isPossible }),
  );

/** Each value has a condition for being drawn, which may look at the features above it. */
const FEATURES = {
  provider: choice(
    { body: always, oauth2: always, refreshCookie: always, cookieOnly: always },
    { refreshCookie: 2, cookieOnly: 2 },
  ),
  runtime: choice({ browser: always, server: always }, { browser: 4 }),
  storage: choice({ shared: always, memory: always }),
  // With "request", each operation creates a session, uses it once and closes it.
  lifetime: choice({ long: always, request: (mix) => mix.storage === "shared" }),
  courier: choice({ none: always, serviceWorker: inBrowser, sharedWorker: inBrowser }),
  restore: flag((mix) => inBrowser(mix) && hasCookie(mix)),
  rememberFalse: flag(inBrowser),
  tokenHeader: flag((mix) => mix.provider !== "cookieOnly"),
  userRoute: flag((mix) => mix.provider !== "oauth2"),
  jwts: flag((mix) => mix.provider !== "cookieOnly"),
  persistentCookie: flag((mix) => inBrowser(mix) && hasCookie(mix)),
  // The server sets the cookie again in every response. The docs require a `user` route for that.
  rollingCookie: flag((mix) => mix.provider === "cookieOnly" && mix.userRoute),
  credentials: choice({ none: always, right: always, wrong: always }, { none: 2 }),
  // A strict route wants a valid access token, and a forbidden one always answers 403.
  logoutRoute: choice({
    lenient: always,
    strict: (mix) => mix.provider === "body" || mix.provider === "refreshCookie",
    forbidden: always,
  }),
  scenario: Object.entries(SCENARIOS).flatMap(([value, { isPossible = always, weight = 1 }]) =>
    Array(weight).fill({ value, isPossible }),
  ),
};

const NAMES = Object.keys(FEATURES);
export const FEATURE_COUNT = NAMES.length;

const valuesFor = (name, mix) =>
  FEATURES[name].filter(({ isPossible }) => isPossible(mix)).map(({ value }) => value);

/** Turns one random number for each feature into a valid mix. Zeros give the plainest mix. */
export function mixFrom(numbers) {
  const mix = {};
  for (const [index, name] of NAMES.entries()) {
    const values = valuesFor(name, mix);
    mix[name] = values[numbers[index] % values.length];
  }
  return mix;
}

function* everyMix(mix = {}, [name, ...rest] = NAMES) {
  if (!name) return yield mix;
  for (const value of new Set(valuesFor(name, mix)))
    yield* everyMix({ ...mix, [name]: value }, rest);
}

/** Maps each feature value to the set of values that it occurs with. */
function pairsIn(mixes) {
  const pairs = new Map();
  for (const mix of mixes) {
    const values = NAMES.map((name) => `${name}=${mix[name]}`);
    for (const [index, value] of values.entries()) {
      if (!pairs.has(value)) pairs.set(value, new Set());
      const partners = pairs.get(value);
      for (const other of values.slice(index + 1)) partners.add(other);
    }
  }
  return pairs;
}

/** Lists the pairs of feature values that some valid mix has, and none of these mixes has. */
export function missingPairs(mixes) {
  const seen = pairsIn(mixes);
  return [...pairsIn(everyMix())].flatMap(([value, partners]) =>
    [...partners].filter((it) => !seen.get(value)?.has(it)).map((it) => `${value} with ${it}`),
  );
}
