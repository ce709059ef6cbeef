test.each([
  ["tokenkeep", "createSession"],
  ["tokenkeep/axios", "attachSession"],
  ["tokenkeep/node", "fileStorage"],
  ["tokenkeep/oidc", "oidc"],
  ["tokenkeep/playwright", "shareSession"],
  ["tokenkeep/react", "useSession"],
  ["tokenkeep/vue", "useSession"],
])("%s loads", (entry, name) => {
  expect(require(entry)[name]).toEqual(expect.any(Function));
});
