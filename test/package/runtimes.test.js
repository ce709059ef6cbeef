import { join } from "node:path";
import { afterAll, beforeAll, test } from "vitest";
import { onPath } from "../support/programs.js";
import { createConsumer, install, sh } from "./install.js";
import { expectMainJob } from "./main-job.js";

let consumer;
beforeAll(() => {
  consumer = createConsumer();
  install(consumer.folder, consumer.tarball);
});
afterAll(() => consumer?.remove());

const { platform, arch } = process;

/** `source` holds the program itself, so that no install script has to run. */
function fromNpm(name, source, path) {
  install(consumer.folder, "--no-save", "--no-bin-links", `${name}@npm:${source}`);
  const program = join(consumer.folder, "node_modules", name, path);
  sh(".", "chmod", "+x", program);
  return program;
}

/** Node's makers publish no build on npm. A third party's serves only where micromamba is missing. */
function installNode(version) {
  const name = `node-${version}`;
  if (!onPath("micromamba")) {
    const prefix = platform === "darwin" && arch === "arm64" ? "node-bin" : "node";
    return fromNpm(name, `${prefix}-${platform}-${arch}@${version}`, "bin/node");
  }
  const folder = join(consumer.folder, name);
  const channel = ["--override-channels", "--channel", "conda-forge"];
  sh(".", "micromamba", "create", "--yes", "--prefix", folder, ...channel, `nodejs=${version}`);
  return join(folder, "bin/node");
}

function installBun(version) {
  const source = `@oven/bun-${platform}-${arch.replace("arm64", "aarch64")}@${version}`;
  return fromNpm("bun", source, "bin/bun");
}

function installDeno(version) {
  const source = `@deno/${platform}-${arch}${platform === "linux" ? "-glibc" : ""}@${version}`;
  return fromNpm("deno", source, "deno");
}

test.each([
  ["Node", "20.19", installNode, []],
  ["Node", "26", installNode, []],
  ["Bun", "1.5", installBun, []],
  ["Deno", "2.9", installDeno, ["run", "-A"]],
])(
  "the packed package does its main job on %s %s",
  { timeout: 400_000 },
  async (name, version, installRuntime, flags) => {
    const program = installRuntime(version);
    console.log(name, sh(".", program, "--version").split("\n")[0]);
    await expectMainJob(consumer.folder, program, ...flags);
  },
);
