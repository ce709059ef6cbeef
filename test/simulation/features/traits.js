// Questions about a mix of features that several files ask.

export const inBrowser = (mix) => mix.runtime === "browser";

export const hasCookie = (mix) => mix.provider === "refreshCookie" || mix.provider === "cookieOnly";

/** In a browser, all pages send the same cookie, whichever storage each of them has. */
export const sharesCookie = (mix) => inBrowser(mix) && hasCookie(mix);

/** Whether a login or a logout in one instance applies to all the others. */
export const sharesLogin = (mix) => mix.storage === "shared" || sharesCookie(mix);

/** Whether an instance that starts finds the login with no help from the app. */
export const findsLogin = (mix) => mix.storage === "shared" || mix.restore;
