// Installs `project/` with the packed package, and runs Playwright Test in it.
import fs from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { createConsumer, install } from "../package/install.js";
import { tempPath } from "../support/helpers.js";
import { run } from "../support/processes.js";
import { CHROMIUM_FLAGS, findProgram } from "../support/programs.js";

export const PASSWORD = "correct horse";

const pinned = (name) =>
  `${name}@${JSON.parse(fs.readFileSync(`node_modules/${name}/package.json`)).version}`;

const specsIn = ({ specs = [], suites = [] }) => [...specs, ...suites.flatMap(specsIn)];

/** A file's text, with that of each file in it if it is a zip, or an HTML report. */
function textsOf(bytes) {
  const text = Buffer.from(bytes).toString("latin1");
  const zip = text.startsWith("PK\x03\x04") && bytes;
  const embedded = /data:application\/zip;base64,([\w+/=]{100,})/.exec(text);
  const inner = zip || (embedded && Buffer.from(embedded[1], "base64"));
  return [text, ...(inner ? Object.values(unzipSync(inner)).flatMap(textsOf) : [])];
}

export function createProject(type) {
  const { folder, tarball, remove } = createConsumer(new URL("project", import.meta.url));
  fs.writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, type }));
  install(folder, "--ignore-scripts", tarball, pinned("@playwright/test"), pinned("tough-cookie"));

  /** Resolves to how many tests passed, and the errors of the others by their titles. */
  async function play(args, { url, use, state = tempPath("state"), ...variables }) {
    const launchOptions = { executablePath: findProgram("chromium"), args: CHROMIUM_FLAGS };
    const USE = JSON.stringify({ launchOptions, ...use });
    const env = {
      ...process.env,
      BASE_URL: url,
      XDG_STATE_HOME: state,
      USE,
      PASSWORD,
      ...variables,
    };
    fs.rmSync(join(folder, "results.json"), { force: true });
    await run("npx", ["playwright", "test", ...args], { cwd: folder, env }).catch((error) => {
      if (!fs.existsSync(join(folder, "results.json"))) throw error;
    });
    const report = JSON.parse(fs.readFileSync(join(folder, "results.json")));
    if (report.errors.length) throw new Error(report.errors[0].message);
    const failed = specsIn(report).filter(({ ok }) => !ok);
    const errorOf = ({ title, tests }) => [title, tests[0].results.at(-1).errors[0]?.message];
    return { passed: report.stats.expected, errors: Object.fromEntries(failed.map(errorOf)) };
  }

  /** All that the last run left for people to read. */
  function artifacts() {
    const files = ["test-results", "playwright-report"].flatMap((name) =>
      fs.readdirSync(join(folder, name), { recursive: true }).map((it) => join(folder, name, it)),
    );
    return [join(folder, "results.json"), ...files]
      .filter((file) => fs.statSync(file).isFile())
      .flatMap((file) => textsOf(fs.readFileSync(file)))
      .join("\n");
  }

  return { play, artifacts, remove };
}
