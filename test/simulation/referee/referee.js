import { freeWhenValid } from "./free-when-valid.js";
import { logoutWins } from "./logout-wins.js";
import { noHang } from "./no-hang.js";
import { noLeak } from "./no-leak.js";
import { noNeedlessLogout } from "./no-needless-logout.js";
import { noStorm } from "./no-storm.js";
import { oneRefresh } from "./one-refresh.js";
import { toldOnce } from "./told-once.js";

const RULES = [
  oneRefresh,
  noNeedlessLogout,
  logoutWins,
  toldOnce,
  noHang,
  noStorm,
  noLeak,
  freeWhenValid,
];

/**
 * Shows each entry of the history to the rules, and notes the first broken promise. It is given
 * neither a session nor the storage, so the library cannot vouch for itself.
 */
export function createReferee({ clock, history, backend, setup }) {
  let broken;

  // Rules run inside the library's calls, which would swallow a throw.
  function demand(holds, promise) {
    if (!holds) broken ??= Object.assign(new Error(promise), { at: clock.now });
  }

  const rules = RULES.map((create) => create({ clock, history, backend, setup, demand }));
  return {
    demand,
    notify(what, ...details) {
      try {
        for (const rule of rules) rule[what]?.(...details);
      } catch (error) {
        broken ??= error;
      }
    },
    throwIfBroken() {
      if (broken) throw broken;
    },
  };
}
