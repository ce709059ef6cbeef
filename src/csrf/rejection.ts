import type { Reply } from "../http/body.js";
import {
  CSRF_NAMES,
  CSRF_PHRASES,
  eitherWay,
  isAboutCsrf,
  statedTextIn,
} from "../replies/blame.js";
import { isStatement } from "../replies/explanation.js";
import { fieldsOf } from "../replies/fields.js";
import { mentions, normalize } from "../replies/words.js";

// biome-ignore format: a word list
const CSRF_FAULTS = [
  "token", "cookie", "header", "session token", "check", "validation", "verification", "protection",
  "fail", "error", "invalid", "missing", "mismatch", "bad",
];
/** A request that was partly carried out gets these too, with a message that may quote the user's input. */
const VALIDATION_STATUSES = [400, 422];
const QUOTATION = /["“][^"“”]*\s[^"“”]*["”]/g;

/** Whether a request was rejected for its CSRF token, and so can safely be sent again. */
export function blamesCsrf(reply: Reply): boolean {
  if (!VALIDATION_STATUSES.includes(reply.status)) return isAboutCsrf(reply);
  const isBareWord = fieldsOf(reply.body).some(
    (field) => isStatement(field) && CSRF_NAMES.includes(normalize(`${field.value}`)),
  );
  const blame = [...CSRF_PHRASES, ...eitherWay(CSRF_NAMES, CSRF_FAULTS)];
  return isBareWord || mentions(statedTextIn(reply.body).replace(QUOTATION, ""), blame);
}
