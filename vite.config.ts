import { type BuildEnvironmentOptions, build, type Plugin, type Rolldown } from "vite";
import { defineConfig } from "vitest/config";
import { inlineConstants } from "./scripts/inline-constants.ts";

/** The courier's worker as one classic script, which every browser's workers can load. */
async function bundleWorker(minify: boolean): Promise<string> {
  const lib = { entry: "src/courier/worker.ts", name: "courier", formats: ["iife" as const] };
  const options = { write: false, target: "es2022", minify, lib };
  const [{ output }] = (await build({ configFile: false, logLevel: "warn", build: options })) as [
    Rolldown.RolldownOutput,
  ];
  return output[0].code;
}

/** It ships twice: as a file that can be read and served, and as text for a browser that needs none. */
const courierWorker: Plugin = {
  name: "courier-worker",
  apply: "build",
  config: async () => ({
    define: { COURIER_WORKER_SOURCE: JSON.stringify(await bundleWorker(true)) },
  }),
  async generateBundle() {
    const source = await bundleWorker(false);
    this.emitFile({ type: "asset", fileName: "courier-worker.js", source });
  },
};

const project = (name: string, include: string[], exclude: string[] = []) => ({
  extends: true as const,
  test: { name, include, exclude: ["**/node_modules/**", ...exclude] },
});

const oneAtATime = ({ test, ...rest }: ReturnType<typeof project>, env = {}) => ({
  ...rest,
  test: { ...test, env, fileParallelism: false },
});

/** Chromium's tab race and storage contract are Playwright's to run. */
const browser = (name: string, files: string) =>
  oneAtATime(project(name, [`test/browsers/${files}.test.js`]), { BROWSER_NAME: name });

const ENTRIES = ["", "axios/", "node/", "oidc/", "playwright/", "react/", "vue/"].map(
  (folder) => `src/${folder}index.ts`,
);
const isPackage = (id: string) => !/^[./]|^[A-Za-z]:[\\/]|^src\//.test(id);

const ES_MODULES: BuildEnvironmentOptions = {
  lib: { entry: [...ENTRIES, "src/node/cli/main.ts"], formats: ["es"] },
  rolldownOptions: {
    external: isPackage,
    // The option does for imported constants what the plugin does for private ones.
    optimization: { inlineConst: { mode: "all" } },
    plugins: [inlineConstants],
    // On a busy machine, it would warn of the time that parsing takes.
    checks: { bundlerTimings: false },
    // One file per module, so that a bundler can leave out what is not imported.
    output: { preserveModules: true, preserveModulesRoot: "src", entryFileNames: "[name].js" },
  },
};

/** jsdom has neither, and oauth4webapi makes one of each as it loads. */
const withoutTextCoders: Plugin = {
  name: "without-text-coders",
  transform: (code, id) =>
    id.includes("oauth4webapi")
      ? code.replace(/new (Text(?:En|De)coder)\(\)/g, "globalThis.$1 && $&")
      : undefined,
};

/**
 * For tools that cannot load ES modules, such as Jest. Node itself requires the ES modules. ofetch is
 * bundled, because under the "browser" condition it gives an ES module even to `require`, and
 * oauth4webapi because it has nothing else.
 */
const COMMONJS: BuildEnvironmentOptions = {
  outDir: "dist/cjs",
  lib: {
    entry: Object.fromEntries(
      ENTRIES.map((file) => [file.slice("src/".length, -".ts".length), file]),
    ),
    formats: ["cjs"],
  },
  rolldownOptions: {
    external: (id) => isPackage(id) && !["ofetch", "destr", "ufo", "oauth4webapi"].includes(id),
    plugins: [withoutTextCoders],
    output: { entryFileNames: "[name].js", chunkFileNames: "shared/[name].js" },
  },
};

export default defineConfig(({ mode }) => ({
  plugins: [courierWorker],
  build: { target: "es2022", minify: false, ...(mode === "commonjs" ? COMMONJS : ES_MODULES) },
  test: {
    projects: [
      project(
        "main",
        ["test/**/*.test.js"],
        ["test/{apps,backends,browsers,package,playwright,redis,released,scripts}/**"],
      ),
      browser("chromium", "reload"),
      browser("firefox", "*"),
      browser("webkit", "*"),
      project("backends", ["test/backends/*.test.js"]),
      project("redis", ["test/redis/*.test.js"]),
      project("scripts", ["test/scripts/*.test.js"]),
      oneAtATime(project("workers", ["test/playwright/*.test.js"])),
      project("package", ["test/package/package.test.js"]),
      project("runtimes", ["test/package/runtimes.test.js"]),
      {
        extends: true,
        test: {
          name: "apps",
          include: ["test/apps/*.test.js"],
          globalSetup: "test/apps/unpack.js",
          testTimeout: 300_000,
          hookTimeout: 300_000,
        },
      },
      {
        extends: true,
        test: {
          name: "released",
          include: ["test/released/*.test.js"],
          globalSetup: "test/released/build.js",
        },
      },
    ],
    // Bounds against a hang. No test measures speed.
    testTimeout: 240_000,
    hookTimeout: 120_000,
    maxWorkers: 4,
    // Tests import the built package, and Node loads it as it would for a user.
    server: { deps: { external: [/\/dist\//] } },
  },
}));
