export type { AppOptions } from "./app-options.js";
export {
  type AuthFixtures,
  type AuthFixturesOptions,
  type AuthHandle,
  authFixtures,
} from "./fixtures.js";
export type { Seed, SeedTokens } from "./page-seed.js";
export { type ShareSessionOptions, shareSession } from "./share-session.js";
