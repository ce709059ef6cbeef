import { possibleChanges, wasRejected } from "./changes.js";

export function noNeedlessLogout({ history, demand }) {
  /** Whether one login has stood since `readAt`, and the server has not rejected it. */
  function isBeyondQuestion(readAt) {
    const [change, ...others] = possibleChanges(history, readAt);
    if (others.length || !change || change.kind === "logout") return false;
    return change.settledAt <= readAt && !wasRejected(history, change);
  }

  function judge(readAt, symptom) {
    demand(!isBeyondQuestion(readAt), `No needless logout: ${symptom}, but nothing was rejected`);
  }

  return {
    askEnded({ kind, readAt, value, error }) {
      if (error?.code === "login-required") judge(readAt, "a caller was told to log in");
      if (kind === "getTokens" && !error && !value) judge(readAt, "the tokens are gone");
    },
    eventFired({ type, readAt }) {
      if (type === "login-required") judge(readAt, "`login-required` fired");
    },
  };
}
