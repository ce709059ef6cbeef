import { CookieJar } from "tough-cookie";

export const REDIRECT_URI = "http://127.0.0.1/callback";

/** Plays the person at `oidc-provider`'s pages: signs in, consents, and resolves to the URL that they come back to. */
export async function playSignIn(start) {
  const jar = new CookieJar();
  const prompts = ["login", "consent"];
  let next = `${start}`;
  while (!next.startsWith(REDIRECT_URI)) {
    const form = next.includes("/interaction/") && {
      method: "POST",
      body: new URLSearchParams({ prompt: prompts.shift(), login: "alice" }),
    };
    const headers = { cookie: jar.getCookieStringSync(next) };
    const response = await fetch(next, { redirect: "manual", headers, ...form });
    if (!response.headers.has("location")) throw new Error(await response.text());
    for (const cookie of response.headers.getSetCookie()) jar.setCookieSync(cookie, next);
    next = new URL(response.headers.get("location"), next).href;
  }
  return new URL(next);
}
