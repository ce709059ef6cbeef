export { FetchError } from "ofetch";
export { type Api, type ApiOptions, defineApi } from "./api/define-api.js";
export { type Route, route } from "./api/route.js";
export { type CircuitBreakerOptions, circuitBreaker } from "./client/circuit-breaker.js";
export { type Client, createClient, type SafeResult } from "./client/client.js";
export type { Problem } from "./client/failure.js";
export type { CallOptions, ClientOptions, Middleware } from "./client/options.js";
export { type RateLimitOptions, rateLimit } from "./client/rate-limit.js";
export { type CourierOptions, courier } from "./courier/courier.js";
export { type CsrfOptions, csrf } from "./csrf/csrf.js";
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
export { type OAuth2Credentials, type OAuth2Options, oauth2 } from "./providers/oauth2.js";
export type { Provider, ProviderContext, Tokens } from "./providers/provider.js";
export type { Courier } from "./session/carriage.js";
export type { SessionEvents, SessionState } from "./session/events.js";
export type { SessionOptions } from "./session/options.js";
export { createSession, type Session } from "./session/session.js";
export type { StoredRecord, TokenStorage } from "./storage/contract.js";
export { indexedDbStorage } from "./storage/indexed-db.js";
export { memoryStorage } from "./storage/memory.js";
export { webStorage } from "./storage/web.js";
