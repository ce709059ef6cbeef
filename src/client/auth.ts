import { check } from "../checks.js";
import { TokenkeepError } from "../errors.js";
import { discard, isStream } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { checkURL, pageURL, parseURL } from "../http/url.js";
import { type State, sameIssue } from "../record/state.js";
import { internalsOf } from "../session/internals.js";
import { createAttacher } from "./attach.js";
import type { Call, CallInit, Send } from "./call.js";
import { askIsExpired, isUnauthorized } from "./expired.js";
import type { ClientOptions } from "./options.js";
import { createStormGuard, type StormGuard } from "./storm.js";

/** One for each session, however many clients it serves. */
const guards = /* @__PURE__ */ new WeakMap<object, StormGuard>();

/** The token that an error response answers, so that an echo of it can be masked. */
export const sentWith: WeakMap<Response, string | undefined> = /* @__PURE__ */ new WeakMap();

export function originsOf({ origins, baseURL }: ClientOptions): string[] {
  const base = baseURL || globalThis.location?.href;
  check(
    Array.isArray(origins) ? origins.length : base && !origins,
    "origins",
    "a list of where the token may go, unless there is a `baseURL`",
  );
  return (origins ?? [base as string]).map(
    (url) => checkURL(origins ? "origins" : "baseURL", url).origin,
  );
}

/** Adds the token, and on a sign that it has expired, renews it and sends the call once more. */
export function withAuth(options: ClientOptions, next: Fetch): Send {
  const session = internalsOf(options.session);
  const guard = guards.get(session) ?? createStormGuard();
  guards.set(session, guard);
  const { isExpired } = options;
  const origins = originsOf(options);
  const prefixes = origins.map((origin) => `${origin}/`);
  const attach = createAttacher(options.attach, session);

  function isOurs(url: string): boolean {
    // Spares most calls the URL parser. A plain path stays on the origin that it resolves against.
    const absolute = (/^\/\w/.test(url) && pageURL()) || url;
    if (prefixes.some((prefix) => absolute.startsWith(prefix))) return true;
    const parsed = parseURL(url);
    return !!parsed && origins.includes(parsed.origin) && !parsed.username && !parsed.password;
  }

  async function send(call: Call): Promise<Response> {
    /** Whether this call's own rejection made the tokens be renewed. */
    let causedRenewal = false;
    for (;;) {
      let state: State = call.ticket.ready() ?? (await call.ticket.obtain());
      const freshen: CallInit["freshen"] =
        call.init.use &&
        (async (url, init) => {
          if (call.ticket.ready() || !isOurs(url)) return [url, init];
          state = await call.ticket.obtain();
          return attach.sign(url, init, state.tokens?.access_token);
        });
      const response = await attach.send(next, call, state, freshen);
      if (response.status > 399) sentWith.set(response, state.tokens?.access_token);
      if (!(isExpired ? await askIsExpired(isExpired, response, call) : isUnauthorized(response))) {
        guard.accepted(call, causedRenewal);
        return response;
      }

      const isCurrent = sameIssue(state, session.state());
      if (causedRenewal) guard.strike(call, state);
      if (call.replayed || (isCurrent && guard.blocks(call, state))) return response;

      discard(response);
      call.replayed = true;
      call.ticket.turnDown(state);
      causedRenewal = isCurrent;
      if (isStream(call.init.body)) {
        await call.ticket.obtain();
        throw new TokenkeepError(
          "body-not-replayable",
          "The token was renewed, but a stream cannot be sent twice. Call again with a new one.",
        );
      }
    }
  }

  return (call) => {
    const { url, init } = call;
    return init.auth === false || init.headers.has(attach.header) || !isOurs(url)
      ? next(url, init)
      : send(call);
  };
}
