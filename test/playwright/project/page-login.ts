import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { test } from "@playwright/test";
import { endpoints, type Provider } from "tokenkeep";

const { BASE_URL } = process.env;

export const provider: Provider = {
  ...endpoints({ refresh: `${BASE_URL}/auth/refresh` }),
  async login(credentials, { signal }) {
    const { launchOptions } = test.info().project.use;
    const LOGIN = JSON.stringify({ ...credentials, url: `${BASE_URL}/login`, launchOptions });
    const options = { env: { ...process.env, LOGIN }, signal };
    return (await promisify(execFile)(process.execPath, ["log-in.mjs"], options)).stdout;
  },
};
