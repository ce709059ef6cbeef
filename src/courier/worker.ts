// The courier's worker, which runs as a service worker or as a shared worker. It knows nothing
// about tokens. It has no `fetch` listener, and controls no page.
import { carry } from "./carry.js";
import { type Answer, type Parcel, TAG } from "./parcel.js";

async function handle({ data, ports: [port] }: MessageEvent): Promise<void> {
  if (data?.tag !== TAG || !port) return;
  const parcel: Parcel = data;
  const answer = (message: Answer) => port.postMessage(message);
  answer("received");
  try {
    await carry(parcel, (signal) => fetch(parcel.url, { ...parcel.init, signal }), answer);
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
