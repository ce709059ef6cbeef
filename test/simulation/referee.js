import { SECRET } from "../support/authority.js";

/** A realm that stands still for longer than this may outlast its claim. */
const HARMLESS_FREEZE = 2000;

/** Watches what the server, the storage and the callers see, and notes the first broken promise. */
export function createReferee(clock) {
  /** The request that each access token came from, and that each refresh token was exchanged in. */
  const origins = new Map();
  const exchanges = new Map();
  const refused = new Set();
  const requests = [];
  let record;
  let logins = 0;

  const demand = (holds, promise) => {
    if (!holds) referee.broken ??= `${promise}, at ${clock.now} ms`;
  };
  /** The one limit that no client can cure: the server acted, and its reply never got stored. */
  const wasLost = ({ realm, frozenBefore, lost }) =>
    lost || realm.dead || realm.frozenFor - frozenBefore > HARMLESS_FREEZE;
  const logoutsIn = (stored) => stored?.tokenkeep.logouts ?? 0;

  const referee = {
    broken: undefined,
    demand,
    sent(request) {
      Object.assign(request, { record, frozenBefore: request.realm.frozenFor });
      const { kind, token, realm } = request;
      if (kind === "refresh") {
        const earlier = exchanges.get(token);
        demand(!earlier || wasLost(earlier), "One refresh: a spent refresh token was sent again");
      }
      if (kind !== "login") {
        const rival = requests.find(
          (other) =>
            other.kind === kind &&
            other.realm !== realm &&
            !other.failed &&
            !wasLost(other) &&
            other.record?.tokenkeep.issue === record?.tokenkeep.issue &&
            other.token === token &&
            realm.claimed === record?.tokenkeep.claim?.id &&
            other.claimed,
        );
        demand(!rival, "One refresh: two realms renewed the same tokens");
        request.claimed = realm.claimed === record?.tokenkeep.claim?.id;
      }
      requests.push(request);
    },
    answered(request, { status, body }) {
      request.failed = status !== 200;
      if (status === 400) refused.add(request.token);
      if (status !== 200) return;
      origins.set(body.access_token, request);
      if (request.kind === "refresh") exchanges.set(request.token, request);
    },
    wrote(realm, next) {
      const { claim, backoff } = record?.tokenkeep ?? {};
      const isLogout = logoutsIn(next) > logoutsIn(record);
      const isNewLogin = next.tokenkeep.login !== record?.tokenkeep.login;
      const origin = next.access_token !== record?.access_token && origins.get(next.access_token);
      if (origin?.kind === "refresh") {
        demand(origin.token === record?.refresh_token, "Logout wins: a late refresh was stored");
      } else if (origin?.kind === "unattended") {
        const sameIssue = origin.record?.tokenkeep.issue === record?.tokenkeep.issue;
        demand(sameIssue, "Logout wins: a late unattended login was stored");
      }
      if (record?.refresh_token && !next.refresh_token && !isLogout && !isNewLogin) {
        demand(refused.has(record.refresh_token), "No needless logout: nothing was refused");
      }
      if (next.tokenkeep.claim && next.tokenkeep.claim.id !== claim?.id) {
        realm.claimed = next.tokenkeep.claim.id;
        const isEarly = backoff && !origin && Date.now() < backoff.from + backoff.duration;
        demand(!isEarly || isLogout, "No storm: a claim was taken during the back-off");
      }
      if (isNewLogin) logins++;
      record = next;
    },
    /** A login that a realm holds in memory, while the storage is down, is a login too. */
    sawLogin: (realm) => (realm.toldAt = undefined),
    told(realm) {
      const seen = realm.seen?.tokenkeep.login ?? logins;
      demand(realm.toldAt === undefined || realm.toldAt !== seen, "Told once: told twice");
      realm.toldAt = seen;
    },
    attempted(call, user) {
      call.user ??= user;
      demand(user === call.user, "Logout wins: a call was replayed as another user");
      demand(++call.attempts <= 2, "No storm: a call was replayed twice");
    },
    observed(error) {
      demand(!`${error.stack}`.includes(SECRET), "No leak: an error holds a secret");
      const isExpected = /^(login-|auth-unavailable|storage)/.test(error.code) || error === "abort";
      demand(isExpected, `An unexpected error: ${error.stack}`);
    },
  };
  return referee;
}
