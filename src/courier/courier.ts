import { check } from "../checks.js";
import { messageOf, TokenkeepError } from "../errors.js";
import { pageURL } from "../http/url.js";
import { isStandIn, keyOf, keysIn, proofIn } from "../record/tokens.js";
import { type Carriage, type Courier, type CourierHost, courierHire } from "../session/carriage.js";
import type { Move } from "../session/store.js";
import { ignore } from "../wait.js";
import { type Connect, serviceWorkerAt, sharedWorker } from "./connection.js";
import { TAG } from "./parcel.js";
import { release } from "./parking.js";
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
const MOST_PASSED_KEYS = 30;

/** Follows the record's moves, and gives for each the keys that no realm will ask for again. */
function followKeys(): (move: Move) => string[] | undefined {
  /** The realm that was to tidy these up may have gone, or never have stored its tokens. */
  let passed: string[] = [];

  return ({ previous, next, remote, isStored }) => {
    const isPast = (key: string) => key !== keyOf(next);
    // Even with no key, a page that starts deletes what is a day old.
    if (!previous) return keysIn(next).filter(isPast);
    if (keyOf(previous) === keyOf(next)) return undefined;
    const latest = [...keysIn(previous), ...keysIn(next)];
    passed = [...new Set([...passed, ...latest])].slice(-MOST_PASSED_KEYS);
    // New tokens that are only in memory would go with the page, so their reply stays parked.
    const isOursToTidy = !next.tokens || (!remote && isStored);
    return isOursToTidy ? passed.splice(0).filter(isPast) : undefined;
  };
}

function chooseWorker(
  script: CourierOptions["script"],
  host: CourierHost,
  onFault: (why: string) => void,
): Connect | undefined {
  if (host.backend.hasOwnFetch) {
    onFault("a worker cannot use the session's own `fetch`");
    return undefined;
  }
  if (script && !`${script}`.startsWith("data:")) return serviceWorkerAt(script);
  if (script) onFault("`script` is a data: URL. Tell the bundler not to inline that file");
  return sharedWorker(onFault);
}

function hire({ script }: CourierOptions, host: CourierHost): Carriage | undefined {
  const { backend, cookie, isVolatile } = host;
  // On a server there is no page to outlive. Tokens in memory go with the page in any case.
  if (!pageURL() || (isVolatile && !cookie)) return undefined;

  let hasFault = false;
  function onFault(why: string): void {
    if (hasFault) return;
    hasFault = true;
    const message = `The courier has no worker, so a reload during a refresh may end the login: ${why}.`;
    // Not at once, since the app has yet to add its listeners.
    queueMicrotask(() => host.report(new TokenkeepError("config", message)));
  }
  if (!globalThis.navigator?.locks) {
    onFault("this page has no Web Locks, which need https or localhost");
    return undefined;
  }

  const connect = chooseWorker(script, host, onFault);
  connect?.().catch((thrown) => onFault(messageOf(thrown)));
  let tidying: Promise<unknown> = Promise.resolve();
  const keysDoneWith = followKeys();
  host.store.subscribe((move) => {
    const keys = keysDoneWith(move);
    if (!keys) return;
    const releasing = release(keys).catch(ignore);
    tidying = tidying.then(() => releasing);
  });

  return {
    routeFor(from, since) {
      // It is answered by a request mock, and those do not see a worker's requests.
      if (isStandIn(proofIn(from).tokens)) return undefined;
      const key = keyOf(from) ?? `${from.claim?.id}`;
      // Without tokens at rest there is only the cookie, which needs no parking.
      const parks = !isVolatile && !!keyOf(from);
      // A session cookie that has landed has been in use since, and may have expired in its turn.
      const freshFrom = backend.provider.cookie === "session" ? since : 0;
      const lock = `${TAG}:${cookie ?? key}`;
      const label = { key, lock, parks, freshFrom, since, until: since + backend.timeout };
      return () => openTransport(label, backend.fetch, { connect, onFault });
    },
    outlivesPage: () => !hasFault,
    tidied: () => tidying,
  };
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
  return courierHire.attach({ kind: "courier" }, (host) => hire({ script }, host));
}
