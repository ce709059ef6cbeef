import { mediaTypeOf } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { rebuild } from "../http/response.js";
import { abortable, deadline, ignore } from "../wait.js";
import type { CallInit } from "./call.js";

interface Limit {
  ms: number;
  /** The caller reads the body, whatever its type. */
  isNative: boolean;
}

async function sendInTime(send: Fetch, input: Parameters<Fetch>[0], init: CallInit, limit: Limit) {
  const { signal, clear, release } = deadline(limit.ms, init.signal ?? (input as Request).signal);
  try {
    const response = await abortable(send(input, { ...init, signal }), signal);
    if (!response.body?.pipeTo) {
      clear();
      return response;
    }
    const { readable, writable } = new TransformStream();
    response.body.pipeTo(writable, { signal }).catch(ignore).finally(clear);
    const isEventStream = mediaTypeOf(response.headers) === "text/event-stream";
    if (limit.isNative || init.responseType === "stream" || isEventStream) {
      // A body that nobody reads must not keep a script alive until the time is up.
      release();
      return rebuild(response, readable);
    }
    // Read within the attempt, so that a body that stalls is retried like any other timeout.
    return rebuild(response, await abortable(new Response(readable).arrayBuffer(), signal));
  } catch (thrown) {
    clear();
    throw thrown;
  }
}

/** Bounds each attempt. It sits below the middleware, so that a queue there is not timed. */
export function withTimeout(send: Fetch, fallback: number | undefined, isNative: boolean): Fetch {
  return (input, init) => {
    const ms = (init as CallInit | undefined)?.timeout ?? fallback;
    if (!ms) return send(input, init);
    return sendInTime(send, input, (init ?? {}) as CallInit, { ms, isNative });
  };
}
