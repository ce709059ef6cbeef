// An app that knows nothing of tokenkeep: axios, an interceptor, and keys of its own.
/* global axios */
const store = location.search.includes("session") ? sessionStorage : localStorage;
const api = axios.create();
const show = (text) => (document.querySelector("output").textContent = text);
let refreshing;

async function refresh() {
  const reply = await axios.post("/auth/refresh", { refreshToken: store.getItem("refresh") });
  const { accessToken, refreshToken, expiresIn } = reply.data.data.session;
  if (!(expiresIn > 0)) throw new Error("The reply has no lifetime");
  store.setItem("token", accessToken);
  store.setItem("refresh", refreshToken);
}

api.interceptors.request.use((config) => {
  config.headers.Authorization = `Bearer ${store.getItem("token")}`;
  return config;
});

api.interceptors.response.use(undefined, async (error) => {
  if (error.response?.status !== 401 || error.config.isReplay) throw error;
  refreshing ??= refresh().finally(() => (refreshing = undefined));
  await refreshing.catch((failure) => {
    if (failure.response?.status < 500) store.clear();
    throw failure;
  });
  return api({ ...error.config, isReplay: true });
});

async function load() {
  show("Loading");
  if (!store.getItem("token")) return show("Logged out");
  try {
    const [{ data }] = await Promise.all([api("/api/me"), api.post("/api/orders", { item: 1 })]);
    show(`Hello ${data.user}`);
  } catch {
    show(store.getItem("token") ? "Try later" : "Logged out");
  }
}

document.querySelector("#load").onclick = load;
document.querySelector("#out").onclick = async () => {
  await api.delete("/auth/session", { data: { refreshToken: store.getItem("refresh") } });
  store.clear();
  show("Logged out");
};
load();
