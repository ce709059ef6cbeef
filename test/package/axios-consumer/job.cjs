/** Prints the header that is sent, and then the code and the class of an error of tokenkeep's own. */
module.exports = async (axios, { createSession }, { attachSession }) => {
  const session = createSession({ provider: {} });
  await session.setTokens({ access_token: "token" });
  const adapter = async (config) => ({ status: 200, data: config.headers.Authorization, config });
  const http = axios.create({ adapter });
  attachSession(http, { session });
  const { data, config } = await http.get("/me");
  await session.setTokens({ access_token: "of-another-user" });
  const error = await http.request(config).catch((thrown) => thrown);
  console.log([data, error.code, error instanceof axios.AxiosError].join(", "));
};
