export { FetchError } from "ofetch";
export {
  type Api,
  type ApiOptions,
  defineApi,
  type Endpoint,
  type Routes,
} from "./api/define-api.js";
export { type Definition, type Route, route } from "./api/route.js";
export type { Schema } from "./api/schema.js";
export { type CircuitBreakerOptions, circuitBreaker } from "./client/circuit-breaker.js";
export {
  type Client,
  type ClientMethod,
  createClient,
  type NativeOptions,
  type SafeResult,
} from "./client/client.js";
export type { Problem } from "./client/failure.js";
export type { Attach, CallOptions, ClientOptions, Middleware } from "./client/options.js";
export { type RateLimitOptions, rateLimit } from "./client/rate-limit.js";
export {
  type RunOutcome,
  startCall,
  type TokenCall,
  type WithTokenOptions,
  withToken,
} from "./client/with-token.js";
export { type CourierOptions, courier } from "./courier/courier.js";
export { csrf } from "./csrf/csrf.js";
export type { CsrfOptions } from "./csrf/token.js";
export {
  type ErrorCode,
  LoginRequiredError,
  type LoginRequiredReason,
  TokenkeepError,
} from "./errors.js";
export type { Reply } from "./http/body.js";
export type { Fetch } from "./http/fetch.js";
export type { AuthRoute, FromInput } from "./providers/auth-route.js";
export type { Csrf } from "./providers/csrf-guard.js";
export { type EndpointsOptions, endpoints } from "./providers/endpoints.js";
export type { OAuthClientOptions, OAuthParams } from "./providers/oauth-client.js";
export { type OAuth2Credentials, type OAuth2Options, oauth2 } from "./providers/oauth2.js";
export type {
  CookieSupport,
  Credentials,
  Jar,
  Provider,
  ProviderContext,
  ReplyOptions,
  Tokens,
} from "./providers/provider.js";
export type { User } from "./replies/user.js";
export type { Logger, SessionEvents } from "./session/events/events.js";
export type { SessionState } from "./session/events/status.js";
export type { CredentialsSource } from "./session/login/automatic-login.js";
export type { ReadUser, SessionOptions } from "./session/options.js";
export type { Courier } from "./session/refresh/courier.js";
export {
  type AccessTokenOptions,
  createSession,
  type LoginOptions,
  type Session,
} from "./session/session.js";
export type { BrowserStorageOptions } from "./storage/browser.js";
export type { Presence, RecordChange, StoredRecord, TokenStorage } from "./storage/contract.js";
export { indexedDbStorage } from "./storage/indexed-db.js";
export {
  type KeyValueStorageOptions,
  type KeyValueStore,
  keyValueStorage,
} from "./storage/key-value.js";
export { memoryStorage } from "./storage/memory.js";
export { webStorage } from "./storage/web.js";
