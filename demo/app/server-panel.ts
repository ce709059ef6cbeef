import type { Status } from "../server/api.js";
import { api } from "./auth.js";
import { byId, setText } from "./dom.js";
import { record } from "./timeline.js";

export const control = api.create({ baseURL: "/control", auth: false, retry: false });
const life = byId<HTMLSelectElement>("set-life");
const latency = byId<HTMLSelectElement>("set-latency");
const outage = byId<HTMLInputElement>("outage");
let latest = 0;
let shownSettings = "";

async function show(request: Promise<Status>): Promise<void> {
  const turn = ++latest;
  const status = await request.catch(() => undefined);
  if (turn !== latest) return;
  setText("server-note", status ? "" : "Not reachable");
  if (!status) return;
  for (const [id, count] of Object.entries(status.counters)) setText(id, count);
  // Only on a change, or a choice that is being made would jump back.
  if (shownSettings === JSON.stringify(status.settings)) return;
  shownSettings = JSON.stringify(status.settings);
  life.value = `${status.settings.life}`;
  latency.value = `${status.settings.latency}`;
  outage.checked = status.settings.outage;
}

export function setUpServerPanel(): void {
  const change = (body: object) => show(control.patch("", { body }));
  life.onchange = () => change({ life: Number(life.value) });
  latency.onchange = () => change({ latency: Number(latency.value) });
  outage.onchange = () => change({ outage: outage.checked });
  byId("expire").onclick = () =>
    show(control.post("/expire")).then(() => record("Made the server expire the token"));
  byId("revoke").onclick = () =>
    show(control.post("/revoke")).then(() => record("Made the server revoke the login"));

  const poll = () => show(control("")).then(() => setTimeout(poll, 500));
  poll();
}
