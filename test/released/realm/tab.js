import { indexedDbStorage, webStorage } from "tokenkeep";
import { sessionCommands } from "./commands.js";

const ADAPTERS = { indexedDbStorage, webStorage };

globalThis.start = (config) => {
  globalThis.commands = sessionCommands(config, { storage: ADAPTERS[config.adapter]() });
};
