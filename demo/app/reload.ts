// Reloads this tab at the worst moment: the server has rotated the token, and its reply is on the way.
import { hasCourier, session } from "./auth.js";
import { byId } from "./dom.js";
import { control } from "./server-panel.js";
import { record } from "./timeline.js";

const FLAG = "demo-reloaded";

async function reloadDuringRefresh(): Promise<void> {
  await control.post("/hold");
  await record("Expired the token, and began a refresh");
  const refreshed = session.refresh().catch(() => {});
  await Promise.race([control("/held"), refreshed]);
  await record(
    `Reloading before the reply, ${hasCourier ? "with" : "without"} the courier`,
    "waited",
  );
  sessionStorage.setItem(FLAG, "yes");
  location.reload();
}

export function setUpReload(sendCalls: () => void): void {
  byId("reload").onclick = reloadDuringRefresh;
  const choice = byId<HTMLInputElement>("courier");
  choice.checked = hasCourier;
  choice.onchange = () => {
    const url = new URL(location.href);
    url.searchParams.set("courier", choice.checked ? "on" : "off");
    location.replace(url);
  };

  if (!sessionStorage.getItem(FLAG)) return;
  sessionStorage.removeItem(FLAG);
  record("Reloaded").then(sendCalls);
}
