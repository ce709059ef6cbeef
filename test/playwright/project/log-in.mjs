// log-in.mjs: a process of its own, which Playwright Test neither traces nor reports.
import { chromium } from "@playwright/test";

const { url, username, password, launchOptions } = JSON.parse(process.env.LOGIN);
const browser = await chromium.launch(launchOptions);
const page = await browser.newPage();
await page.goto(url);
await page.getByLabel("Name").fill(username);
await page.getByLabel("Password").fill(password);
await page.getByRole("button", { name: "Log in" }).click();
await page.getByText("Hello").or(page.getByRole("alert")).waitFor();

const { token, refresh } = await page.evaluate(() => ({ ...localStorage }));
const login = { token, refreshToken: refresh, cookies: await page.context().cookies() };
console.log(JSON.stringify(token ? login : { error: "invalid_grant" }));
await browser.close();
