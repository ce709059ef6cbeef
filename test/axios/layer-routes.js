/** Adds the routes that the request layers call to a backend. */
export function addLayerRoutes(server) {
  const protect = (answer) => (request, usual) => (usual().status ? usual() : answer(request));
  Object.assign(server.routes, {
    "/expire": () => server.expire() ?? {},
    "/revoke": () => server.revoke() ?? {},
    "/busy": protect(() => ({ status: 503 })),
    "/upload": protect(({ text }) => ({ body: { size: text.length } })),
    "/envelope": ({ url }, usual) => {
      const { status, body } = usual();
      const message = url.searchParams.get("fail");
      if (status) return { body: { code: 401, message: "Token expired" } };
      const result = { user: body.user, text: body.text };
      return { body: message ? { code: 4090, message } : { code: 0, result } };
    },
  });
  return server;
}
