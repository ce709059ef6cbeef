/** The standard `fetch`, or anything that stands in for it. */
export type Fetch = (input: string | URL | Request, init?: RequestInit) => Promise<Response>;

/** Looks `fetch` up on each call, so that a mock installed later is used. */
export const globalFetch: Fetch = (input, init) => fetch(input, init);
