// The courier's worker, which runs as a service worker or as a shared worker. It knows nothing
// about tokens. It has no `fetch` listener, and controls no page.

import { COURIER_TAG } from "../session/refresh/courier.js";
import type { Answer, Message } from "./message.js";
import { sendOnce } from "./send-once.js";

async function handle({ data, ports: [port] }: MessageEvent): Promise<void> {
  if (data?.tag !== COURIER_TAG || !port) return;
  const message: Message = data;
  const answer = (reply: Answer) => port.postMessage(reply);
  answer("received");
  try {
    await sendOnce(message, (signal) => fetch(message.url, { ...message.init, signal }), answer);
  } catch (thrown) {
    answer({ unable: `${thrown}` });
  }
}

type ExtendableMessageEvent = MessageEvent & { waitUntil(work: Promise<void>): void };

// As a service worker, which the browser keeps alive for as long as it is asked to.
addEventListener("message", (event) => (event as ExtendableMessageEvent).waitUntil(handle(event)));

// As a shared worker.
addEventListener("connect", (event) => {
  for (const port of (event as MessageEvent).ports) port.onmessage = handle;
});
