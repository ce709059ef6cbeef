// The referee's rules for the feature schedules. They go by whom the server took each request to be
// from, and not by what the library says about it.
import { noLeak } from "../referee/no-leak.js";
import { sharesCookie } from "./traits.js";
import { createUsers, ORPHAN_WAIT } from "./users.js";

/** A page or its worker needs less than this to store the tokens from a response. */
const STORING_TIME = 1000;

const SYMPTOMS = {
  logout: "Logout wins: a login returned after a logout",
  restart: "Logout wins: a login with `remember: false` outlived the browser",
  login: "Right user: a call ran as an earlier user after a login",
  formLogin: "Right user: a call ran as an earlier user after a login by form",
};

function rightUser(view) {
  const { history, mix, demand } = view;
  const { changeThatEnded, mayHaveUnseenCookie } = createUsers(view);

  /** A call that is made while the app shows one user must not run as another. */
  function judgeOwner(request, user) {
    const { instance, state, beganAt } = request.call;
    const shown = state.status === "logged-in" ? state.user?.id : undefined;
    if (!shown || shown === user) return;
    // A call waits for a login or logout that its own session has begun.
    const wasChanging = history.changes.some(
      (it) => it.instance === instance && it.beganAt < beganAt && beganAt < it.endedAt,
    );
    if (wasChanging) return;
    // The browser adds the cookie, so the library cannot keep a call from one that it has not seen.
    const isCookieCall = mix.provider === "cookieOnly" && sharesCookie(mix);
    const isExcused = isCookieCall && mayHaveUnseenCookie(user, instance, request.beganAt);
    demand(isExcused, "Right user: a call that was made for one user ran as another");
  }

  return {
    requestAnswered(request) {
      if (request.kind !== "call" || request.reply.status !== 200) return;
      const { user } = request.proof.login;
      const ending = changeThatEnded(user, request.instance, request.call.beganAt);
      demand(!ending, SYMPTOMS[ending?.kind]);
      judgeOwner(request, user);
    },
    eventFired({ instance, type, payload, at }) {
      // A session that lives for one request may have started before a change that is now over.
      if (mix.lifetime === "request") return;
      if (type !== "state" || payload.status !== "logged-in" || !payload.user) return;
      const kind = changeThatEnded(payload.user.id, instance, at)?.kind;
      demand(kind !== "logout" && kind !== "restart", SYMPTOMS[kind]);
    },
  };
}

function oneRefresh(view) {
  const { clock, history, mix, demand } = view;
  const { changesDuring } = createUsers(view);

  /** Whether the docs excuse that the library did not wait for this refresh, or lost its tokens. */
  function mayBeLost(request) {
    const { instance, sender, beganAt } = request;
    const endedAt = Math.min(request.endedAt, clock.moment());
    if (request.isCutOff || changesDuring(request).length) return true;
    if (sharesCookie(mix)) return sender.diedAt < endedAt && endedAt - beganAt > ORPHAN_WAIT;
    return sender.diedAt < endedAt + STORING_TIME || (mix.storage === "memory" && instance.isDead);
  }

  const isLoggingOut = (login) =>
    history.requests.some(
      (it) => it.kind === "logout" && (it.renews ?? it.bearer)?.login === login,
    );

  return {
    // The server ends a login when its token is reused. That matters only if the login was to stay.
    tokenReused(request) {
      const { renews } = request;
      const first = history.requests.find(
        (it) => it.kind === "refresh" && it.renews === renews && it.reply?.status === 200,
      );
      const isExcused = isLoggingOut(renews.login) || mayBeLost(first) || mayBeLost(request);
      demand(isExcused, "One refresh: a spent token or cookie was sent again");
    },
  };
}

export const RULES = [rightUser, oneRefresh, noLeak];
