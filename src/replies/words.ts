const SEPARATORS = /[^\p{L}\d]+/gu;
const CAMEL_HUMP = /(\p{Ll})(\p{Lu})/gu;

/** Text without case or separators, so that `access_token` and `Access Token` read alike. */
export function normalize(text = ""): string {
  return text.toLowerCase().replace(SEPARATORS, "");
}

/** The words of a name or a sentence, in lower case. */
export function wordsOf(text: string): string[] {
  return text.replace(CAMEL_HUMP, "$1 $2").toLowerCase().split(SEPARATORS).filter(Boolean);
}

/** Whether any of the phrases is in the text, however either is spelt. */
export function mentions(text: string, phrases: readonly string[]): boolean {
  const plain = normalize(text);
  return phrases.some((phrase) => plain.includes(normalize(phrase)));
}

/** Every name that takes one part from each list, in order. */
export function joined(...lists: (readonly string[])[]): string[] {
  return lists.reduce<string[]>(
    (names, parts) => names.flatMap((name) => parts.map((part) => name + part)),
    [""],
  );
}
