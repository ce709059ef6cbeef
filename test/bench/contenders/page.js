// What every contender's page does. `client` has `login()` and `call()`.
const now = () => performance.timeOrigin + performance.now();
const realNow = Date.now;
let skew = Number(new URLSearchParams(location.search).get("skew") ?? localStorage.skew ?? 0);
Date.now = () => realNow() + skew;

export const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });

export async function body(sending) {
  const response = await sending;
  if (!response.ok) throw new Error(`${response.status}`);
  return response.json();
}

export function compete(client) {
  globalThis.login = () => client.login().then(() => undefined);
  /** At time `at`, moves the clock to `newSkew` and makes 5 calls. `bare` calls need no token. */
  globalThis.burst = async (at, newSkew, bare) => {
    await new Promise((resolve) => setTimeout(resolve, at - now()));
    skew = newSkew;
    const call = bare ? (path) => body(fetch(`/open${path}`, bearer("none"))) : client.call;
    const results = await Promise.allSettled([1, 2, 3, 4, 5].map((n) => call(`/api/${n}`)));
    return { took: now() - at, failed: results.filter((it) => it.reason).length };
  };
  /** Calls every 20 ms, and gives the slowest time. Calls to one URL would queue for the cache. */
  globalThis.keepBusy = async (ms) => {
    const calls = [];
    for (const end = now() + ms; now() < end; await new Promise((it) => setTimeout(it, 20))) {
      const start = now();
      calls.push(client.call(`/api/${start}`).then(() => now() - start));
    }
    return Math.max(...(await Promise.all(calls)));
  };
  if (location.search === "?first")
    globalThis.first = client.call("/api/1").then(() => performance.now());
  globalThis.onReady();
}
