// Drives the pages of any browser through a WebSocket, with no automation protocol. A page takes
// part by including DRIVER_SCRIPT. The methods are those of Playwright's that the tests use.
import { once } from "node:events";
import { WebSocketServer } from "ws";
import { BROWSERS } from "./browsers.js";
import { listen } from "./server.js";

function obey() {
  const address = new URLSearchParams(location.hash.slice(1)).get("driver");
  if (!address) return;
  const socket = new WebSocket(address);
  socket.onmessage = async ({ data }) => {
    const { id, code } = JSON.parse(data);
    const answer = await (async () => new Function(`return ${code}`)()())().then(
      (value) => ({ value }),
      (error) => ({ error: `${error}\n${error?.stack}` }),
    );
    socket.send(JSON.stringify({ id, ...answer }));
  };
}

export const DRIVER_SCRIPT = `<script>addEventListener("load", ${obey})</script>`;

const html = (body) => ({
  headers: { "content-type": "text/html" },
  body: `<!doctype html>${body}`,
});

const PATIENCE = 120_000;

/** A page that hangs must fail its test or benchmark, and say where. */
function bounded(what, work) {
  const error = new Error(`The page did not ${what}`);
  return new Promise((resolve, reject) => {
    const timer = setTimeout(reject, PATIENCE, error);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

function createPage(hash) {
  const answers = new Map();
  let socket;
  let onLoad;

  /** Does something that replaces the document, and waits for the next one. */
  function untilLoaded(act) {
    const loaded = new Promise((resolve) => {
      onLoad = resolve;
      act();
    });
    return bounded("load", loaded);
  }

  function send(work, argument) {
    const id = answers.size;
    const code = `() => (${work})(${JSON.stringify(argument)})`;
    socket.send(JSON.stringify({ id, code }));
    return new Promise((resolve) => answers.set(id, resolve));
  }

  return {
    hash,
    untilLoaded,
    /** As `evaluate`, for work that the page may not live to finish. */
    begin: (work, argument) => void send(work, argument),
    async evaluate(work, argument) {
      const { value, error } = await bounded("answer", send(work, argument));
      if (error) throw new Error(error);
      return value;
    },
    untilGone: () => bounded("close", once(socket, "close")),
    adopt(connection) {
      socket = connection;
      socket.on("message", (text) => {
        const answer = JSON.parse(text);
        answers.get(answer.id)(answer);
      });
      onLoad?.();
    },
  };
}

/** Starts `chromium`, `firefox` or `webkit`. Its first page, on an origin of its own, opens the others. */
export async function launch(name) {
  const home = await listen(({ url }) =>
    // With `?back=`, it stands for another site that the user comes straight back from.
    html(
      url.searchParams.has("back")
        ? `<script>location.replace(new URLSearchParams(location.search).get("back"))</script>`
        : DRIVER_SCRIPT,
    ),
  );
  const sockets = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  await once(sockets, "listening");
  const pages = [];
  sockets.on("connection", (socket, { url }) => pages[Number(url.slice(1))].adopt(socket));

  function addPage() {
    pages.push(createPage(`#driver=ws://127.0.0.1:${sockets.address().port}/${pages.length}`));
    return pages.at(-1);
  }

  const first = addPage();
  let starting;
  await first.untilLoaded(() => {
    starting = BROWSERS[name](home.url + first.hash);
  });
  const { version, stop } = await starting;

  return {
    version,
    elsewhere: home.url,
    async newPage(url = `${home.url}/`) {
      const page = addPage();
      const open = (to) => void window.open(to, "_blank", "noopener");
      await page.untilLoaded(() => first.begin(open, url + page.hash));
      return page;
    },
    async close() {
      await stop();
      for (const socket of sockets.clients) socket.terminate();
      sockets.close();
      home.close();
    },
  };
}
