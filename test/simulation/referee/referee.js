import { courier } from "./courier.js";
import { freeWhenValid } from "./free-when-valid.js";
import { logoutEnds } from "./logout-ends.js";
import { logoutWins } from "./logout-wins.js";
import { noHang } from "./no-hang.js";
import { noLeak } from "./no-leak.js";
import { noNeedlessLogout } from "./no-needless-logout.js";
import { noStorm } from "./no-storm.js";
import { oneRefresh } from "./one-refresh.js";
import { toldOnce } from "./told-once.js";

/** The rules for the protocol schedules. */
export const RULES = [
  oneRefresh,
  noNeedlessLogout,
  logoutWins,
  logoutEnds,
  toldOnce,
  noHang,
  noStorm,
  noLeak,
  freeWhenValid,
  courier,
];

/**
 * Shows each entry of the history to the rules, and notes the first broken promise. It is given
 * no session, and can only search the stores for secrets, so the library cannot vouch for itself.
 */
export function createReferee(ruleFactories, view) {
  const { clock } = view;
  let broken;

  // Rules run inside the library's calls, which would swallow a throw.
  function demand(holds, promise) {
    if (!holds) broken ??= Object.assign(new Error(promise), { at: clock.now });
  }

  const rules = ruleFactories.map((create) => create({ ...view, demand }));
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
