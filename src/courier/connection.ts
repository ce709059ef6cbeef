// The two kinds of worker that outlive a page, and how each is started.
import { parseURL } from "../http/url.js";
import type { Message } from "./message.js";

/** The text of `worker.ts` with its imports, put here by the build. */
declare const COURIER_WORKER_SOURCE: string;

/** Hands a message to the worker, which answers on the port. */
export type Post = (message: Message, port: MessagePort) => void;

/** Resolves when the worker can take a message. It is called again for each. */
export type Connect = () => Promise<Post>;

/** Firefox may show a registration with no worker at all, while one moves from one state to the next. */
const REGISTRATION_TRIES = 5;

function whenActive(worker: ServiceWorker): Promise<ServiceWorker> {
  return new Promise((resolve, reject) => {
    function look(): void {
      if (worker.state === "activated" || worker.state === "activating") resolve(worker);
      else if (worker.state === "redundant") reject(new Error("it failed to install"));
    }
    worker.addEventListener("statechange", look);
    look();
  });
}

export function serviceWorkerAt(script: string | URL): Connect {
  let current: Promise<ServiceWorker> | undefined;

  async function register(): Promise<ServiceWorker> {
    if (!navigator.serviceWorker) throw new Error("this page can have no service worker");
    const url = parseURL(script) as URL;
    // With its own URL as its scope, it controls no page, and the app's own worker stays as it is.
    const scope = url.origin + url.pathname;
    for (let tries = 0; tries < REGISTRATION_TRIES; tries++) {
      const { active, waiting, installing } = await navigator.serviceWorker.register(url, {
        scope,
      });
      const worker = active ?? waiting ?? installing;
      if (worker) return whenActive(worker);
    }
    throw new Error("its registration has no worker");
  }

  return async () => {
    current ??= register();
    // An update has replaced it, or the app has unregistered every worker.
    if ((await current).state === "redundant") current = register();
    const worker = await current;
    return (message, port) => worker.postMessage(message, [port]);
  };
}

/** A shared worker ends with its last page, unless the browser has `extendedLifetime`. */
export function sharedWorker(onFault: (why: string) => void): Connect {
  let current: Promise<Post> | undefined;

  async function open(): Promise<Post> {
    const advice = "this browser needs the `script` option";
    if (!globalThis.SharedWorker) throw new Error(advice);
    let isExtended = false;
    const options = {
      name: "tokenkeep courier",
      // A browser reads only the options that it knows.
      get extendedLifetime() {
        isExtended = true;
        return true;
      },
    };
    const source = new Blob([COURIER_WORKER_SOURCE], { type: "text/javascript" });
    const worker = new SharedWorker(URL.createObjectURL(source), options);
    if (!isExtended) throw new Error(advice);
    worker.onerror = () => {
      const why = "it was blocked, as by a content security policy";
      current = Promise.reject(new Error(why));
      current.catch(() => onFault(why));
    };
    return (message, port) => worker.port.postMessage(message, [port]);
  }

  return () => {
    current ??= open();
    return current;
  };
}
