import { rebuild } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { abortable, deadline, ignore } from "../wait.js";
import type { CallInit } from "./call.js";

async function sendInTime(send: Fetch, input: Parameters<Fetch>[0], init: CallInit, ms: number) {
  const { signal, clear, release } = deadline(ms, init.signal ?? (input as Request).signal);
  try {
    const response = await abortable(send(input, { ...init, signal }), signal);
    if (!response.body) {
      clear();
      return response;
    }
    const { readable, writable } = new TransformStream();
    response.body.pipeTo(writable, { signal }).catch(ignore).finally(clear);
    // A body that nobody reads must not keep a script alive until the time is up.
    const kind = `${init.responseType} ${response.headers.get("content-type")}`;
    if (init.native || /^stream|event-stream/.test(kind)) {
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
export function withTimeout(send: Fetch, fallback: number | undefined): Fetch {
  return (input, init) => {
    const ms = (init as CallInit | undefined)?.timeout ?? fallback;
    return ms ? sendInTime(send, input, (init ?? {}) as CallInit, ms) : send(input, init);
  };
}
