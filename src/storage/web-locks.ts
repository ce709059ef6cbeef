import { randomId } from "../random-id.js";
import { ignore } from "../wait.js";
import type { Presence } from "./contract.js";

/** The browser frees a Web Lock when its tab closes or crashes, and only then. */
export const webLocks: Presence = {
  announce: (until) =>
    new Promise<string>((resolve, reject) => {
      const name = `tokenkeep:${randomId()}`;
      navigator.locks
        .request(name, () => {
          resolve(name);
          return until;
        })
        .catch(reject);
    }).catch(ignore),
  isGone: async (name) => navigator.locks?.request(name, { ifAvailable: true }, (lock) => !!lock),
};
