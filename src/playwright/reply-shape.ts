// The form of the server's own refresh reply, so that an app's code can read the fixtures' answer.
import type { Reply } from "../http/body.js";
import { SHORTEST_TOKEN } from "../mask.js";
import { setAt } from "../node/file/content.js";
import type { Success } from "../providers/outcome.js";
import type { State } from "../record/state.js";
import { type ExpiryPlace, expiryFor, findExpiryPlaces } from "../replies/expiry-spelling.js";
import { fieldsOf } from "../replies/fields.js";
import { withoutScheme } from "../replies/token-text.js";
import { mentions } from "../replies/words.js";

/** A reply with marks in place of its tokens. */
export interface ReplyShape {
  status: number;
  headers: Record<string, string>;
  body: unknown;
  expiries: ExpiryPlace[];
}

export type ShapedReply = Omit<ReplyShape, "expiries">;

const ACCESS_MARK = "<tokenkeep:access>";
const REFRESH_MARK = "<tokenkeep:refresh>";

/** `refreshExpiresAt`, and what else is beside the token in `{ refreshToken: { … } }`. */
const ABOUT_A_TOKEN = [
  "expir",
  "type",
  "date",
  "time",
  "issued",
  "refreshed",
  "valid",
  "scope",
  "url",
  "name",
  "access",
];

type Swap = [from: string | undefined, to: string];

function swapIn<T>(value: T, swaps: Swap[]): T {
  const swapText = (text: string, [from, to]: Swap) => {
    if (!from || (from.length < SHORTEST_TOKEN && text !== from)) return text;
    return text.split(from).join(to).split(encodeURIComponent(from)).join(to);
  };
  return JSON.parse(JSON.stringify(value), (_key, inner) =>
    typeof inner === "string" ? swaps.reduce(swapText, inner) : inner,
  );
}

/** Whatever is named like a refresh token, since the provider may have read none, or another. */
function refreshTokensIn({ body, headers }: Reply): string[] {
  return fieldsOf([body, Object.fromEntries(headers)]).flatMap(({ path, value }) => {
    const isLong = typeof value === "string" && value.length >= SHORTEST_TOKEN;
    const isNamedSo =
      mentions(path.slice(-2).join(), ["refresh", "renew"]) &&
      !mentions(`${path.at(-1)}`, ABOUT_A_TOKEN);
    return isLong && isNamedSo ? withoutScheme(value) : [];
  });
}

/** `withheld` is what no test gets: the refresh token that was sent, and the cookies that stay. */
export function shapeOf(
  { reply, tokenResponse }: Success,
  withheld: (string | undefined)[],
): ReplyShape {
  const secrets = [tokenResponse.refresh, ...withheld, ...(reply ? refreshTokensIn(reply) : [])];
  const marks: Swap[] = [
    [tokenResponse.access, ACCESS_MARK],
    ...secrets.map((secret): Swap => [secret, REFRESH_MARK]),
  ];
  // The longest first, since one token may hold another.
  marks.sort(([a = ""], [b = ""]) => b.length - a.length);
  const body = swapIn(reply?.body ?? null, marks);
  const headers = swapIn([...(reply?.headers ?? [])], marks).filter(
    ([name, value]) =>
      name !== "set-cookie" && (value.includes(ACCESS_MARK) || value.includes(REFRESH_MARK)),
  );
  const fields = fieldsOf(body);
  const token = fields.find(({ value }) => `${value}`.includes(ACCESS_MARK));
  return {
    status: reply?.status ?? 200,
    headers: Object.fromEntries(headers),
    body,
    expiries: findExpiryPlaces(fields, token?.path ?? []),
  };
}

/** The reply as the server would give it now, for the access token of `state`. */
export function fillShape(shape: ReplyShape, state: State, placeholder: string): ShapedReply {
  const { expiries, ...reply } = swapIn(shape, [
    [ACCESS_MARK, state.tokens?.access_token ?? ""],
    [REFRESH_MARK, placeholder],
  ]);
  for (const place of state.expires ? expiries : []) {
    setAt(reply.body, place.path, expiryFor(place, Date.now(), state.expires));
  }
  return reply;
}
