import type { TokenkeepError } from "../../errors.js";
import type { Jar } from "../../providers/provider.js";
import { randomId } from "../../random-id.js";
import type { State } from "../../record/state.js";
import type { CookieKeeper } from "../../session/cookies/jar.js";
import type { Store } from "../../session/store/store.js";
import {
  cookiesIn,
  endOfCookie,
  endOfLoginCookie,
  idOf,
  loginCookiesIn,
  type StoredCookie,
} from "./stored-cookie.js";

/** Changes by cookie id. Each holds only while the cookie still has the value that it replaces. */
interface Batch {
  login: string | undefined;
  changes: Map<string, { replaces: string | undefined; cookie: StoredCookie | undefined }>;
}

/** Other processes may need a new value soon. */
const VALUE_PAUSE = 1000;
/** A later end can wait for a tenth of the login's life. */
const END_PAUSE = { share: 0.1, least: 100, most: 60_000 };

const byId = (cookies: Jar["cookies"]) => new Map(cookiesIn(cookies).map((it) => [idOf(it), it]));
const valuesOf = (cookies: StoredCookie[]) => `${cookies.map(({ value }) => value).sort()}`;
const endOf = (cookie: StoredCookie | undefined) => cookie && endOfCookie(cookie);

function withBatch(state: State, { login, changes }: Batch): State {
  if (!state.tokens || state.login !== login || !changes.size) return state;
  const cookies = byId(state.cookies);
  for (const [id, { replaces, cookie }] of changes) {
    if (cookies.get(id)?.value !== replaces) continue;
    if (cookie) cookies.set(id, cookie);
    else cookies.delete(id);
  }
  return { ...state, cookies: [...cookies.values()] };
}

/** In a session that is only a cookie, that cookie is the token: it has an expiry, and can be renewed. */
function withLoginUpdated(before: State, after: State, now: number, id: string): State {
  if (!after.tokens || !after.cookieOnly) return after;
  const end = endOfLoginCookie(after.cookies);
  // A cookie that has just been set has not ended: the server's clock is another.
  const expires = end && end > now ? end : undefined;
  const expiry = end &&
    end !== endOfLoginCookie(before.cookies) && {
      tokens: { ...after.tokens, expires_at: expires ? Math.floor(expires / 1000) : null },
      expires,
      issued: now,
    };
  const isRenewed =
    valuesOf(loginCookiesIn(after.cookies)) !== valuesOf(loginCookiesIn(before.cookies));
  // A new generation would make a refresh in flight unwanted.
  return { ...after, ...expiry, generation: isRenewed && !after.lease ? id : after.generation };
}

export function createKeeper(store: Store, report: (error: TokenkeepError) => void): CookieKeeper {
  /** On their way to the storage, oldest first. */
  const writing: Batch[] = [];
  let open: Batch | undefined;
  let timer: NodeJS.Timeout | undefined;
  let writtenAt = -Infinity;
  let lastWrite: Promise<void> | undefined;

  const withWriting = (state: State) => writing.reduce(withBatch, state);
  const current = (state: State) =>
    (open ? withBatch(withWriting(state), open) : withWriting(state)).cookies;

  async function write(batch: Batch): Promise<void> {
    const [now, id] = [Date.now(), randomId()];
    writing.push(batch);
    await store
      .commit((state) => withLoginUpdated(state, withBatch(state, batch), now, id))
      .catch(report);
    writing.shift();
  }

  function flush(): Promise<void> | undefined {
    clearTimeout(timer);
    if (open) {
      lastWrite = write(open);
      writtenAt = performance.now();
      open = undefined;
    }
    return writing.length ? lastWrite : undefined;
  }

  function schedule({ changes }: Batch): void {
    const { issued = 0, expires = Infinity } = store.state;
    const { share, least, most } = END_PAUSE;
    const endPause = Math.min(Math.max(share * (expires - issued), least), most);
    const hasNewValue = [...changes.values()].some(
      ({ replaces, cookie }) => cookie?.value !== replaces,
    );
    const pause = hasNewValue ? VALUE_PAUSE : endPause;
    clearTimeout(timer);
    timer = setTimeout(flush, Math.max(0, writtenAt + pause - performance.now()));
    // A script that is done waits only for a value that its next run may need.
    if (!hasNewValue && performance.now() < writtenAt + pause) timer.unref();
  }

  return {
    current,
    flush,
    keep({ login }, before, after) {
      if (before === after || login !== store.state.login) return;
      const [sent, left] = [byId(before), byId(after)];
      const [present, base] = [byId(current(store.state)), byId(withWriting(store.state).cookies)];
      const batch: Batch = open?.login === login && open ? open : { login, changes: new Map() };
      for (const id of new Set([...sent.keys(), ...left.keys()])) {
        const [old, cookie] = [sent.get(id), left.get(id)];
        const isChanged = old?.value !== cookie?.value || endOf(old) !== endOf(cookie);
        // A late response must not undo what a refresh or a later response has set.
        const isLatest = present.get(id)?.value === old?.value;
        if (isChanged && isLatest) batch.changes.set(id, { replaces: base.get(id)?.value, cookie });
      }
      if (!batch.changes.size) return;
      open = batch;
      schedule(batch);
    },
  };
}
