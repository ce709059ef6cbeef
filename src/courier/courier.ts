// The courier is a small worker that finishes a refresh when the page reloads. It caches the reply,
// and the page that takes over the lease gets that reply in place of sending the token again.
import { check } from "../checks.js";
import { messageOf, TokenkeepError } from "../errors.js";
import { pageURL } from "../http/url.js";
import { isPlaceholder, keyOf, keysIn, tokensToSend } from "../record/tokens.js";
import type { Context } from "../session/context.js";
import { COURIER_TAG, type Courier, type CourierTransport } from "../session/refresh/courier.js";
import type { Update } from "../session/store/store.js";
import { ignore } from "../wait.js";
import { cleanUp } from "./cache.js";
import { type Connect, serviceWorkerAt, sharedWorker } from "./connection.js";
import { openTransport } from "./transport.js";

/** Options of {@link courier}. */
export interface CourierOptions {
  /**
   * The URL of `tokenkeep/courier-worker.js` on your own origin. Default: no file, which works only
   * in browsers whose shared workers can outlive a page.
   */
  script?: string | URL | undefined;
}

/** A tab that only watches others renew must not collect their keys without end. */
const MOST_PAST_KEYS = 30;

/** Follows the record, and returns for each update the cache keys that no page will ask for again. */
function followKeys(): (update: Update) => string[] | undefined {
  /** The page that should have deleted these may have closed, or never have stored its tokens. */
  let past: string[] = [];

  return ({ previous, next, remote, isStored }) => {
    const isPast = (key: string) => key !== keyOf(next);
    if (!previous) return keysIn(next).filter(isPast);
    if (keyOf(previous) === keyOf(next)) return undefined;
    const latest = [...keysIn(previous), ...keysIn(next)];
    past = [...new Set([...past, ...latest])].slice(-MOST_PAST_KEYS);
    // New tokens that are only in memory would be lost with the page, so their reply stays cached.
    const isOursToDelete = !next.tokens || (!remote && isStored);
    return isOursToDelete ? past.splice(0).filter(isPast) : undefined;
  };
}

function chooseWorker(
  script: CourierOptions["script"],
  { hasOwnFetch }: Context,
  onFault: (why: string) => void,
): Connect | undefined {
  if (hasOwnFetch) {
    onFault("a worker cannot use the session's own `fetch`");
    return undefined;
  }
  if (script && !`${script}`.startsWith("data:")) return serviceWorkerAt(script);
  if (script) onFault("`script` is a data: URL. Tell the bundler not to inline that file");
  return sharedWorker(onFault);
}

function connectTo(script: CourierOptions["script"], context: Context) {
  const { store, events } = context;
  const { cookieName } = context.strategy;
  const { isVolatile, name: owner } = context.storage.traits ?? {};
  // On a server there is no page to outlive. Tokens in memory are lost with the page in any case.
  if (!pageURL() || (isVolatile && !cookieName)) return undefined;

  let hasFault = false;
  function onFault(why: string): void {
    if (hasFault) return;
    hasFault = true;
    const message = `The courier has no worker, so a reload during a refresh may end the login: ${why}.`;
    // The app has not added its listeners yet, if this happens while the session is created.
    queueMicrotask(() => events.report(new TokenkeepError("config", message)));
  }
  if (!globalThis.navigator?.locks) {
    onFault("this page has no Web Locks, which need https or localhost");
    return undefined;
  }

  const connect = chooseWorker(script, context, onFault);
  connect?.().catch((thrown) => onFault(messageOf(thrown)));
  const log = (line: string) => events.log(`courier: ${line}`);
  const startedAt = Date.now();
  const keysToDelete = followKeys();
  let firstCleanUp: Promise<unknown> | undefined;
  let allCleanUps: Promise<unknown> = Promise.resolve();
  store.subscribe((update) => {
    const keys = keysToDelete(update);
    if (!keys) return;
    const cleaning = cleanUp(keys, { owner, current: keyOf(update.next) }).then((count) => {
      // After its own refresh, a page always deletes the reply that it has just stored.
      if (count && (!update.previous || !update.next.tokens)) {
        log("deleted a cached reply that no login needs.");
      }
    }, ignore);
    firstCleanUp ??= cleaning;
    allCleanUps = allCleanUps.then(() => cleaning);
  });

  /** A cached reply from before this instant is not used. */
  function freshFrom(since: number): number {
    // A session cookie has been in use since its reply came, and may have expired in its turn.
    if (context.provider.cookie === "session") return since;
    // A refresh cookie may have been replaced by a login on a page that the server rendered. The
    // cached reply is not needed either, since the browser has taken its cookie.
    return cookieName ? startedAt : 0;
  }

  const transport: CourierTransport = {
    transportFor(from, since) {
      // A placeholder's refresh is answered by a request mock, which cannot see a worker's requests.
      if (isPlaceholder(tokensToSend(from).tokens)) return undefined;
      const key = keyOf(from) ?? `${from.lease?.id}`;
      const common = {
        key,
        owner,
        since,
        lock: `${COURIER_TAG}:${cookieName ?? key}`,
        // With no stored tokens there is only the cookie, and nothing needs to be cached.
        parks: !isVolatile && !!keyOf(from),
        freshFrom: freshFrom(since),
        until: since + context.timeout,
      };
      return () => openTransport(common, context.fetch, { connect, onFault, log, firstCleanUp });
    },
    outlivesPage: () => !hasFault,
    cleanedUp: () => allCleanUps,
  };
  return transport;
}

/**
 * Sends refreshes through a worker that outlives the page, so that a reload, a navigation or a
 * closed tab in the middle of one does not end the login.
 *
 * @example
 * import script from "tokenkeep/courier-worker.js?url";
 * createSession({ provider, storage: indexedDbStorage(), courier: courier({ script }) });
 */
export function courier(options: CourierOptions = {}): Courier {
  const script = options?.script;
  check(
    script === undefined || script instanceof URL || (typeof script === "string" && script),
    "script",
    "the URL of tokenkeep/courier-worker.js",
  );
  return { kind: "courier", connect: (context) => connectTo(script, context) };
}
