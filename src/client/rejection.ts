/** Responses, errors and bodies that reached the caller although the token was rejected. */
const rejections = /* @__PURE__ */ new WeakSet<object>();

export function markRejected<T>(value: T): T {
  if (value && typeof value === "object") rejections.add(value);
  return value;
}

export const isRejected = (value: unknown): boolean => rejections.has(value as object);
