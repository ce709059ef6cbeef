// Request layers in the styles of admin templates and starter apps. They run in Node and in a page.
// Each has `install`, which adds the app's own interceptors, and `use`, which makes its calls and
// resolves to what the app's user would see.
import axiosRetry from "axios-retry";

const outcomeOf = (call) =>
  call.then(
    (value) => value?.data ?? value,
    (error) => ({ failed: error.response?.status ?? error.message }),
  );

export const LAYERS = {
  "an envelope with `code: 401` under HTTP 200": {
    path: "/envelope",
    isExpired: ({ data }) => data.code === 401,
    install(http, { screen }) {
      http.interceptors.response.use(({ data: { code, message, result } }) => {
        if (code === 0) return result;
        screen.push(code === 401 ? "login dialog" : `toast: ${message}`);
        throw new Error(message);
      });
    },
    async use(http, { expire }) {
      const first = await outcomeOf(http.get("/envelope"));
      await expire();
      const later = [http.post("/envelope", { n: 1 }), http.get("/envelope?fail=Sold out")];
      return [first, ...(await Promise.all(later.map(outcomeOf)))];
    },
    expected: {
      seen: [
        { user: "alice", text: "" },
        { user: "alice", text: '{"n":1}' },
        { failed: "Sold out" },
      ],
      screen: ["toast: Sold out"],
    },
  },

  "a logout on any 401": {
    install(http, { screen }) {
      http.interceptors.response.use(undefined, (error) => {
        screen.push(error.response?.status === 401 ? "logged out" : "toast");
        throw error;
      });
    },
    async use(http, { expire, revoke }) {
      await expire();
      const seen = [(await http.get("/me")).data.user, await outcomeOf(http.get("/busy"))];
      await revoke();
      return [...seen, await outcomeOf(http.get("/me"))];
    },
    expected: {
      seen: ["alice", { failed: 503 }, { failed: 401 }],
      screen: ["toast", "logged out"],
    },
  },

  "a loading counter": {
    install(http, { screen }) {
      let pending = 0;
      const finish = () => --pending || screen.push("hide spinner");
      http.interceptors.request.use((config) => {
        if (!pending++) screen.push("show spinner");
        return config;
      });
      http.interceptors.response.use(
        (response) => finish() && response,
        (error) => finish() && Promise.reject(error),
      );
    },
    async use(http, { expire }) {
      await expire();
      const calls = ["/me", "/me", "/busy"].map((path) => outcomeOf(http.get(path)));
      return (await Promise.all(calls)).map((it) => it.user ?? it.failed);
    },
    expected: { seen: ["alice", "alice", 503], screen: ["show spinner", "hide spinner"] },
  },

  "cancellation of duplicate requests": {
    install(http, { axios, screen }) {
      const inFlight = new Map();
      const keyOf = ({ method, url, params }) => JSON.stringify([method, url, params]);
      http.interceptors.request.use((config) => {
        inFlight.get(keyOf(config))?.("duplicate");
        config.cancelToken = new axios.CancelToken((cancel) => inFlight.set(keyOf(config), cancel));
        return config;
      });
      http.interceptors.response.use(
        (response) => {
          inFlight.delete(keyOf(response.config));
          screen.push(`${inFlight.size} in flight`);
          return response;
        },
        (error) => Promise.reject(axios.isCancel(error) ? new Error("cancelled") : error),
      );
    },
    async use(http, { expire }) {
      await expire();
      const search = () => outcomeOf(http.get("/me", { params: { q: "tea & cake" } }));
      return (await Promise.all([search(), search()])).map((it) => it.user ?? it.failed);
    },
    expected: { seen: ["cancelled", "alice"], screen: ["0 in flight"] },
  },

  "axios-retry": {
    install(http, { screen }) {
      axiosRetry(http, { retries: 2, onRetry: (count) => void screen.push(`retry ${count}`) });
    },
    async use(http, { expire }) {
      await expire();
      return [await outcomeOf(http.get("/busy")), await outcomeOf(http.post("/busy"))];
    },
    expected: { seen: [{ failed: 503 }, { failed: 503 }], screen: ["retry 1", "retry 2"] },
  },

  "uploads with progress": {
    install() {},
    async use(http, { expire, reportsProgress }) {
      await expire();
      let loaded = 0;
      const onUploadProgress = (event) => (loaded = event.loaded);
      const { data } = await http.post("/upload", new Uint8Array(2e6).buffer, { onUploadProgress });
      return [data.size, reportsProgress ? loaded : data.size];
    },
    expected: { seen: [2e6, 2e6], screen: [] },
  },
};

/** The interceptors that an app deletes: one adds the header, and one refreshes and sends again. */
export function addOwnRefresh(http, axios, store, isExpired) {
  const bare = axios.create({ baseURL: http.defaults.baseURL, proxy: false });
  const sign = (config) => {
    config.headers.Authorization = `Bearer ${store.get().access_token}`;
    return config;
  };
  let refreshing;

  async function refresh() {
    const { refresh_token } = store.get();
    store.set((await bare.post("/refresh", { refresh_token })).data);
  }

  async function sendAgain({ config }, giveUp) {
    if (config.headers.Authorization.endsWith(store.get().access_token)) {
      refreshing ??= refresh().finally(() => (refreshing = undefined));
    }
    return Promise.resolve(refreshing).then(() => bare.request(sign(config)), giveUp);
  }

  http.interceptors.request.use(sign);
  http.interceptors.response.use(
    (response) => (isExpired?.(response) ? sendAgain(response, () => response) : response),
    (error) => {
      const giveUp = () => Promise.reject(error);
      return error.response?.status === 401 ? sendAgain(error.response, giveUp) : giveUp();
    },
  );
}

/** Builds a layer on `addAuth`. It returns the functions that make its calls. */
export function createLayer(name, axios, baseURL, addAuth) {
  const { install, use, isExpired, path = "/me" } = LAYERS[name];
  const http = axios.create({ baseURL, proxy: false });
  const control = (action) => () => axios.post(`${baseURL}/${action}`, "", { proxy: false });
  const app = {
    axios,
    screen: [],
    expire: control("expire"),
    revoke: control("revoke"),
    // The http adapter of axios 0.x reports none.
    reportsProgress: !!globalThis.XMLHttpRequest || !axios.VERSION.startsWith("0."),
  };
  addAuth(http, isExpired);
  install(http, app);
  return {
    use: async () => ({ seen: await use(http, app), screen: app.screen }),
    whoAmI: async () => (await outcomeOf(http.get(path))).user,
  };
}
