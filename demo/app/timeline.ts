import { storageName } from "./auth.js";
import { byId } from "./dom.js";

type Kind = "plain" | "renewed" | "waited" | "problem";

interface Entry {
  tab: number;
  at: number;
  kind: Kind;
  text: string;
}

const MAX_ENTRIES = 40;
const NAME = `demo-timeline:${storageName}`;
const channel = new BroadcastChannel(NAME);
/** Oldest first. They are kept for this tab, so that the timeline goes on across a reload. */
const entries: Entry[] = JSON.parse(sessionStorage.getItem(NAME) ?? "[]");

/** The lowest number that no open tab holds. */
function takeTabNumber(number = 1): Promise<number> {
  return new Promise((resolve) => {
    navigator.locks.request(`demo-tab:${number}`, { ifAvailable: true }, (lock) => {
      resolve(lock ? number : takeTabNumber(number + 1));
      return lock && new Promise(() => {});
    });
  });
}

function label(element: HTMLElement, tab: number): HTMLElement {
  element.className = "tab";
  element.textContent = `Tab ${tab}`;
  element.style.setProperty("--hue", `${180 + tab * 85}`);
  return element;
}

function show({ tab, at, kind, text }: Entry): void {
  const time = document.createElement("time");
  time.dateTime = new Date(at).toISOString();
  time.textContent = new Date(at).toLocaleTimeString("en-GB");
  const words = Object.assign(document.createElement("span"), { className: "text" });
  words.textContent = text;
  words.dataset.kind = kind;
  const item = document.createElement("li");
  item.append(time, label(document.createElement("span"), tab), words);
  const list = byId("timeline");
  list.prepend(item);
  list.children[MAX_ENTRIES]?.remove();
}

function add(entry: Entry): void {
  entries.push(entry);
  sessionStorage.setItem(NAME, JSON.stringify(entries.slice(-MAX_ENTRIES)));
  show(entry);
}

entries.forEach(show);
const ownTab = takeTabNumber();
ownTab.then((tab) => label(byId("tab"), tab));
channel.onmessage = ({ data }: MessageEvent<Entry>) => add(data);

/** Adds a line to the timeline of every tab. */
export async function record(text: string, kind: Kind = "plain"): Promise<void> {
  const entry: Entry = { tab: await ownTab, at: Date.now(), kind, text };
  add(entry);
  channel.postMessage(entry);
}
