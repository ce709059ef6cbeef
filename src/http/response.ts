/** What a response says of itself, and its constructor cannot always be told. */
type Labels = Partial<
  Pick<Response, "url" | "redirected" | "type" | "status" | "statusText" | "ok">
>;

const NULL_BODY_STATUSES = [204, 205, 304];

/** RFC 9112 §4. `fetch` passes other phrases on, but the constructor refuses them. */
const REASON_PHRASE = /^[\t\x20-\x7e\x80-\xff]*$/;

const kept = /* @__PURE__ */ new WeakMap<Response, Response[]>();

/** Node cancels an unread body when a response that it was shared with is collected. */
function keepAlive(owner: Response, other: Response): void {
  kept.set(owner, [...(kept.get(owner) ?? []), other]);
}

/** A clone that can be dropped. Some releases of Node would then cancel the original's body. */
export function cloneOf(response: Response): Response {
  const clone = response.clone();
  keepAlive(response, clone);
  return clone;
}

/** Changes what a response and its clones say of themselves. */
export function relabel(response: Response, labels: Labels): Response {
  const { clone } = response;
  const overrides = { ...labels, clone: () => relabel(clone.call(response), labels) };
  for (const [name, value] of Object.entries(overrides)) {
    Object.defineProperty(response, name, { value, configurable: true });
  }
  return response;
}

/** A copy with another body. Unlike `relabel`, it leaves a logger no trace of what is changed. */
export function rebuild(
  response: Response,
  body: BodyInit | null,
  changes: { url?: string; statusText?: string; headers?: HeadersInit } = {},
): Response {
  const { status, ok, redirected, type } = response;
  const { url = response.url, statusText = response.statusText } = changes;
  const copy = new Response(NULL_BODY_STATUSES.includes(status) ? null : body, {
    // Servers send statuses such as 999, which the constructor refuses.
    status: status >= 200 && status <= 599 ? status : 500,
    statusText: REASON_PHRASE.test(statusText) ? statusText : "",
    headers: changes.headers ?? response.headers,
  });
  if (body && body === response.body) keepAlive(copy, response);
  return relabel(copy, { url, redirected, type, status, statusText, ok });
}
