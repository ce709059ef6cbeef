import { fileURLToPath } from "node:url";
import { bundle } from "../support/bundle.js";

/** The folders of today's build and the last release's, which `run.js` makes. */
export const TODAY = fileURLToPath(new URL("../..", import.meta.url));
export const RELEASE = process.env.RELEASE_FOLDER;

/** A contender's page script. */
export const scriptOf = (file) =>
  bundle(new URL(`contenders/${file}.js`, import.meta.url), {
    "last-release": `${RELEASE}/dist/index.js`,
  });
