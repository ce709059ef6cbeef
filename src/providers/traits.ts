/** What the built-in providers tell the session, beyond the public `Provider`. */
export interface Traits {
  /** The server speaks RFC 6749. */
  isOAuth?: boolean;
}

/** A symbol stays out of the public type, and survives `{ ...oauth2(options), login }`. */
const TRAITS = /* @__PURE__ */ Symbol();

export function withTraits<P extends object>(provider: P, traits: Traits): P {
  return Object.assign(provider, { [TRAITS]: traits });
}

export function traitsOf(provider: object): Traits {
  return (provider as { [TRAITS]?: Traits })[TRAITS] ?? {};
}
