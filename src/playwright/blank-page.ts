import type { BrowserContext, Page } from "@playwright/test";

/** A context's `newPage` as it was, before a seed was put in its way. */
export const plainNewPage = new WeakMap<BrowserContext, BrowserContext["newPage"]>();

const BLANK = "<script>document.title = 'scripts run'</script>";

/**
 * Takes `page` to an empty document on `origin`, which no server is asked for, and runs `work`
 * there. With `javaScriptEnabled: false` it does not: no app could read a storage, and no event
 * would end the wait for one.
 */
export async function atOrigin(
  page: Page,
  origin: string,
  work: (page: Page) => Promise<unknown>,
): Promise<void> {
  const url = `${origin}/.tokenkeep`;
  await page.route(url, (route) => route.fulfill({ contentType: "text/html", body: BLANK }));
  await page.goto(url);
  if (await page.title()) await work(page);
  await page.unroute(url);
}

/** The same, in a page of its own. */
export async function inBlankPage(
  context: BrowserContext,
  origin: string,
  work: (page: Page) => Promise<unknown>,
): Promise<void> {
  const page = await (plainNewPage.get(context)?.() ?? context.newPage());
  try {
    await atOrigin(page, origin, work);
  } finally {
    await page.close();
  }
}
