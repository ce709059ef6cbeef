// The keys of an app that keeps its tokens in its own way.
import type { BrowserContext, Page } from "@playwright/test";
import { check } from "../checks.js";
import type { Tokens } from "../providers/provider.js";
import type { State } from "../record/state.js";
import { withIdToken } from "../record/tokens.js";
import { isObject } from "../replies/fields.js";
import type { User } from "../replies/user.js";
import { ignore } from "../wait.js";
import { atOrigin, inBlankPage, plainNewPage } from "./blank-page.js";
import { inFormOf } from "./shared-login.js";

/** What `seed` is given. The refresh token is a placeholder, which the server does not know. */
export interface SeedTokens extends Tokens {
  refresh_token: string;
  /** As in `getState().user`. */
  user: User | undefined;
}

/** Values by key. Text is stored as it is, and anything else as JSON. */
export interface Seed {
  localStorage?: Record<string, unknown> | undefined;
  sessionStorage?: Record<string, unknown> | undefined;
}

export type SeedOption = (tokens: SeedTokens) => Seed | Promise<Seed>;

export interface SeedParts {
  context: BrowserContext;
  origin: string;
  seed: SeedOption;
  placeholder: string;
  /** The state whose token the context was last given, unless it has logged out since. */
  shared(): State | undefined;
}

const AREAS = ["localStorage", "sessionStorage"] as const;
type Item = [area: (typeof AREAS)[number], key: string, value: string];

async function itemsOf({ seed, placeholder }: SeedParts, state: State): Promise<Item[]> {
  const { tokens = { access_token: "", expires_at: null }, user } = state;
  const read = new Set<string | symbol>();
  const offered = {
    ...withIdToken(tokens, state),
    refresh_token: inFormOf(state, placeholder),
    user,
  };
  const given: unknown = await seed(
    new Proxy(offered, {
      get(target, name) {
        read.add(name);
        return Reflect.get(target, name);
      },
    }),
  );
  const isMisspelt = [...read].some((name) => /^(access|refresh)?token$/i.test(String(name)));
  check(
    !isMisspelt || read.has("access_token"),
    "seed",
    "a function of { access_token, refresh_token, expires_at, user }",
  );
  const isSeed =
    isObject(given) &&
    Object.entries(given).every(
      ([area, items]) => AREAS.some((it) => it === area) && isObject(items ?? {}),
    );
  check(isSeed, "seed", "a function that returns { localStorage, sessionStorage }, each by key");
  const text = (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value));
  return AREAS.flatMap((area) =>
    Object.entries((given as Seed)[area] ?? {})
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([key, value]): Item => [area, key, text(value)]),
  );
}

/** Runs in the browser, so it may use nothing from outside itself. */
function inPage({ origin, items, adds }: { origin: string; items: Item[]; adds: boolean }): void {
  if (location.origin !== origin) return;
  for (const [area, key, value] of items) {
    if (adds || window[area].getItem(key) !== null) window[area].setItem(key, value);
  }
}

const inArea = (items: Item[], wanted: Item[0]) => items.filter(([area]) => area === wanted);

/**
 * Each key is written once, and not by a script in each document: that would undo a logout at the
 * next navigation. sessionStorage is a tab's own, so each new page visits the origin first.
 */
export async function plantSeed(parts: SeedParts): Promise<void> {
  const { context, origin, shared } = parts;
  const writer = (items: Item[]) => (page: Page) =>
    page.evaluate(inPage, { origin, items, adds: true });

  async function seedTab(page: Page): Promise<Page> {
    const state = shared();
    const items = state ? inArea(await itemsOf(parts, state), "sessionStorage") : [];
    if (!items.length) return page;
    if (page.url() !== "about:blank") await writer(items)(page);
    else await atOrigin(page, origin, writer(items)).then(() => page.goto("about:blank"));
    return page;
  }

  const forAllTabs = inArea(await itemsOf(parts, shared() ?? {}), "localStorage");
  if (forAllTabs.length) await inBlankPage(context, origin, writer(forAllTabs));
  await Promise.all(context.pages().map(seedTab));
  const newPage = context.newPage.bind(context);
  plainNewPage.set(context, plainNewPage.get(context) ?? newPage);
  context.newPage = () => newPage().then(seedTab);
}

/** Rewrites the keys that hold the expiry, for an app that looks at it before a call. */
export async function expireSeed(parts: SeedParts): Promise<void> {
  const { context, origin } = parts;
  const state = parts.shared();
  if (!state?.tokens) return;
  const present = (await itemsOf(parts, state)).map(String);
  const expired = await itemsOf(parts, { ...state, tokens: { ...state.tokens, expires_at: 1 } });
  const items = expired.filter((item) => !present.includes(`${item}`));
  if (!items.length) return;
  const write = (page: Page) => page.evaluate(inPage, { origin, items, adds: false });
  await inBlankPage(context, origin, write);
  await Promise.all(context.pages().map((page) => write(page).catch(ignore)));
}
