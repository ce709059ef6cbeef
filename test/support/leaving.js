// The ways in which a page goes away in the middle of its work, and a new one takes its place.

/** Runs in the page. `work` is the text of a function. */
function workAndGo({ work, ms, way, elsewhere }) {
  const go = {
    reload: () => location.reload(),
    leave: () => location.replace(`${elsewhere}/?back=${encodeURIComponent(location.href)}`),
    close: () => window.close(),
  };
  globalThis.go = () => {
    globalThis.isLeaving = true;
    go[way]();
  };
  if (ms !== undefined) setTimeout(globalThis.go, ms);
  new Function(`return ${work}`)()();
}

export const WAYS = ["reload", "leave", "close"];

/**
 * Starts `work` in a driven page, which goes `when` milliseconds later, or when that promise
 * resolves. Resolves to the page that follows it, once that has loaded.
 */
export async function interrupt(browser, page, url, { work, when, way }) {
  function act() {
    const ms = typeof when === "number" ? when : undefined;
    page.begin(workAndGo, { work: `${work}`, ms, way, elsewhere: browser.elsewhere });
    if (ms === undefined) when.then(() => page.begin(() => globalThis.go()));
  }
  if (way !== "close") return page.untilLoaded(act).then(() => page);
  const gone = page.untilGone();
  act();
  await gone;
  return browser.newPage(url);
}
