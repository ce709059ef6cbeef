import * as tokenkeep from "tokenkeep";
import { sessionCommands } from "./commands.js";

// The oldest release has no `courier`, so the exports are looked up when a test asks for them.
const exported = { ...tokenkeep };

globalThis.start = (config) => {
  const storage = exported[config.adapter]();
  const courier = config.workerURL && exported.courier({ script: config.workerURL });
  globalThis.commands = sessionCommands(config, { storage, ...(courier && { courier }) });
};
