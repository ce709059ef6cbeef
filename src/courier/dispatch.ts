// Gets the request of one message to the server: by the worker, or by the page if there is none that answers.
import { messageOf } from "../errors.js";
import { deadline, onAbort, within } from "../wait.js";
import type { Connect } from "./connection.js";
import type { Answer, Message, Result } from "./message.js";
import { type Send, sendOnce } from "./send-once.js";

export interface Dispatcher {
  connect: Connect | undefined;
  onFault(why: string): void;
}

/** For a worker to start, and then again for it to say that it has the message. */
const WORKER_WAIT = 2000;

/** Resolves to `undefined` if nothing was sent, and nothing will be, because IndexedDB is of no use. */
export async function dispatch(
  message: Message,
  sendFromPage: Send,
  { connect, onFault }: Dispatcher,
  signal: AbortSignal | null | undefined,
): Promise<Result | undefined> {
  // A worker that is still installing is no fault, and one that fails is reported where it starts.
  const post = connect && (await within(WORKER_WAIT, connect).catch(() => undefined));
  // A login or a logout may have come meanwhile.
  signal?.throwIfAborted();

  return new Promise((resolve) => {
    /** Under the same lock and key as the worker, so that only one of the two sends it. */
    function sendFromHere(mayWorkerSend: boolean): void {
      sendOnce(message, sendFromPage, resolve).catch((thrown) => {
        onFault(messageOf(thrown));
        resolve(mayWorkerSend ? { error: "the courier does not answer" } : undefined);
      });
    }
    if (!post) return sendFromHere(false);

    const { port1: answers, port2: workersEnd } = new MessageChannel();
    // A page that wakes from a freeze reads the worker's answer before it blames the worker.
    const silence = deadline(WORKER_WAIT);
    onAbort(silence.signal, () => {
      onFault("it does not answer");
      sendFromHere(true);
    });
    answers.onmessage = ({ data }: MessageEvent<Answer>) => {
      silence.clear();
      if (data === "received") return;
      answers.close();
      if (!("unable" in data)) return resolve(data);
      onFault(data.unable);
      sendFromHere(false);
    };
    post(message, workersEnd);
  });
}
