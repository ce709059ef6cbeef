import { attachSession } from "tokenkeep/axios";
import { describe, expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, loggedIn } from "../support/helpers.js";
import { addLayerRoutes } from "./layer-routes.js";
import { addOwnRefresh, createLayer, LAYERS } from "./layers.js";
import { VERSIONS } from "./support.js";

const sent = ({ requests }) =>
  requests
    .map(({ method, path }) => `${method} ${path}`)
    .filter((it) => it !== "POST /login")
    .sort();

describe.each(VERSIONS)("axios %s in Node", (_version, axios) => {
  test.each(Object.keys(LAYERS))("a layer with %s behaves as before", async (name) => {
    const earlier = addLayerRoutes(await backend());
    let tokens = earlier.login(ALICE).body;
    const store = { get: () => tokens, set: (next) => (tokens = next) };
    const before = createLayer(name, axios, earlier.url, (http, isExpired) =>
      addOwnRefresh(http, axios, store, isExpired),
    );
    expect(await before.use()).toEqual(LAYERS[name].expected);

    const { server, session } = await loggedIn();
    const after = createLayer(name, axios, addLayerRoutes(server).url, (http, isExpired) =>
      attachSession(http, { session, isExpired }),
    );
    expect(await after.use()).toEqual(LAYERS[name].expected);
    expect(sent(server)).toEqual(sent(earlier));
  });
});
