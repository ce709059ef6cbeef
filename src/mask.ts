import { formEncode } from "./http/url.js";

/** Hides each secret in `text`: as it is, and as a URL, a form or JSON spells it. */
export function mask(text: string, secrets: unknown[]): string {
  const spellings = secrets
    .filter((secret) => secret)
    .map(String)
    .flatMap((secret) => {
      const form = formEncode(secret);
      const url = encodeURIComponent(decodeURIComponent(form.replaceAll("+", " ")));
      return [secret, form, url, JSON.stringify(secret).slice(1, -1)];
    })
    .sort((a, b) => b.length - a.length);
  return spellings.reduce(
    (masked, secret) =>
      // A secret of a letter or two would otherwise riddle every word.
      masked.replaceAll(/^\w{1,3}$/.test(secret) ? RegExp(`\\b${secret}\\b`, "g") : secret, "***"),
    text,
  );
}
