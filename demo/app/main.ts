import { api, hasCourier, session, storageName } from "./auth.js";
import { byId, setText } from "./dom.js";
import { setUpLogin } from "./login.js";
import { setUpReload } from "./reload.js";
import { setUpServerPanel } from "./server-panel.js";
import { record } from "./timeline.js";

const CALLS = 20;
const LABELS = { loading: "Loading", "logged-in": "Logged in", "logged-out": "Logged out" };
let callsInFlight = 0;
let longestLeft = 0;

async function sendCalls(): Promise<void> {
  callsInFlight += CALLS;
  setText("result", `${callsInFlight} calls on their way…`);
  const results = await Promise.allSettled(
    Array.from({ length: CALLS }, (_, index) =>
      api<{ user: string }>(`/api/items/${index}`).finally(() => callsInFlight--),
    ),
  );
  const users = results.flatMap((it) => (it.status === "fulfilled" ? it.value.user : []));
  const failure = results.find((it) => it.status === "rejected");
  const ending = failure ? `. ${failure.reason.message}` : ` as ${users[0]}`;
  const summary = `${users.length} of ${CALLS} calls succeeded${ending}`;
  setText("result", summary);
  record(summary, failure ? "problem" : "plain");
}

function showCountdown(): void {
  const left = Math.max(0, (session.getState().expiresAt ?? 0) - Date.now() / 1000);
  longestLeft = Math.max(longestLeft, left);
  setText("countdown", left ? `${Math.ceil(left)} s` : "Expired");
  setText("countdown-note", left ? "until the token expires" : "The next call renews it.");
  byId<HTMLProgressElement>("life").value = left && left / longestLeft;
}

function showState(): void {
  const { status, user } = session.getState();
  setText("status", LABELS[status]);
  setText("user", `${user?.name ?? ""}`);
  byId("status").dataset.status = status;
  byId("login-slot").hidden = status !== "logged-out";
  for (const id of ["account", "logout", "reload"]) byId(id).hidden = status !== "logged-in";
  longestLeft = 0;
  showCountdown();
}

session.subscribe(showState);
session.on("login", ({ remote }) => record(remote ? "Picked up the login" : "Logged in"));
session.on("logout", ({ remote }) => record(remote ? "Picked up the logout" : "Logged out"));
session.on("login-required", ({ reason }) => record(`Login required: ${reason}`, "problem"));
session.on("error", ({ error }) => record(error.message, "problem"));
session.on("refresh", ({ remote }) => {
  if (!remote) record("Renewed the token for all tabs", "renewed");
  else if (callsInFlight) record("Waited, then took the renewed token", "waited");
  else record("Picked up the renewed token");
});

const orders = new BroadcastChannel(`demo-send:${storageName}`);
orders.onmessage = sendCalls;
byId("send").onclick = () => {
  if (byId<HTMLInputElement>("everywhere").checked) orders.postMessage("send");
  sendCalls();
};
byId("open").onclick = () => window.open(location.href, "_blank", "noopener");

const storage = byId<HTMLSelectElement>("storage");
storage.value = storageName;
storage.onchange = () => {
  location.search = `storage=${storage.value}&courier=${hasCourier ? "on" : "off"}`;
};

setUpLogin();
setUpServerPanel();
setUpReload(sendCalls);
showState();
setInterval(showCountdown, 200);
