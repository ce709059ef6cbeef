// Bundles main.js with Metro and React Native's Babel preset, into the file that the argument names.
const { join } = require("node:path");
const Metro = require("metro");

const root = join(__dirname, "../..");
const local = (name) => ({ type: "sourceFile", filePath: join(__dirname, name) });
const REPLACED = {
  "@react-native-async-storage/async-storage": local("async-storage.js"),
  "./BlobManager": local("no-module.js"),
  "./NativeBlobModule": local("no-module.js"),
};

async function bundle(out) {
  const config = Metro.mergeConfig(await Metro.loadConfig({ cwd: __dirname }), {
    projectRoot: __dirname,
    watchFolders: [join(root, "apps"), join(root, "support")],
    cacheStores: [],
    maxWorkers: 2,
    reporter: { update() {} },
    resolver: {
      useWatchman: false,
      nodeModulesPaths: [join(root, "apps/node_modules")],
      // As in @react-native/metro-config.
      resolverMainFields: ["react-native", "browser", "main"],
      unstable_conditionNames: ["react-native"],
      resolveRequest: (context, name, platform) =>
        REPLACED[name] ?? context.resolveRequest(context, name, platform),
    },
    transformer: { hermesParser: true },
  });
  await Metro.runBuild(config, { entry: "main.js", platform: "android", minify: false, out });
}

bundle(process.argv[2]);
