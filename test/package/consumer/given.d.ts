// What the code in the docs takes as given.
declare const session: import("tokenkeep").Session;
declare const api: import("tokenkeep").Client;
declare const provider: import("tokenkeep").Provider;
declare const baseURL: string;
declare const username: string;
declare const password: string;
declare function showLogin(reason: string): void;
declare module "*?url" {
  const url: string;
  export default url;
}
declare const clientId: string;
declare const clientSecret: string;
declare const apiKey: string;
declare const test: import("@playwright/test").TestType<
  import("@playwright/test").PlaywrightTestArgs & import("tokenkeep/playwright").AuthFixtures,
  object
>;
