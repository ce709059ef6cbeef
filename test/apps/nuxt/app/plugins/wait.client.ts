// The hard case for hydration: the session knows its state before the first render.
export default defineNuxtPlugin(async (app) => {
  await (app.$session as import("tokenkeep").Session).ready();
});
