import { SECRET } from "../../support/authority.js";
import { isAboutWorker } from "./courier.js";

const EXPECTED_CODES = [
  "login-required",
  "login-refused",
  "auth-unavailable",
  "bad-token-reply",
  "storage",
];

export function noLeak({ demand }) {
  function judge(error) {
    if (!error || error === "abort") return;
    const text = `${error.stack} ${JSON.stringify(error)} ${error.cause}`;
    demand(!text.includes(SECRET), "No leak: an error holds a secret");
    demand(
      EXPECTED_CODES.includes(error.code) || isAboutWorker({ error }),
      `An unexpected error: ${error.stack}`,
    );
  }

  return {
    actEnded: ({ error }) => judge(error),
    askEnded: ({ error }) => judge(error),
    eventFired({ payload }) {
      demand(!JSON.stringify(payload).includes(SECRET), "No leak: an event holds a secret");
      judge(payload.error);
    },
  };
}
