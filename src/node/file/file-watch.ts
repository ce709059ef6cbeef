import fs from "node:fs";
import { basename, dirname } from "node:path";
import { realPath } from "../paths.js";

export interface FileWatch {
  /** Call when the file's folder may have come into being. */
  retry(): void;
  stop(): void;
}

/** Neither kind of watch keeps the process alive: by `unref`, as Deno ignores `persistent`. */
export function watchFile(path: string, onChange: () => void): FileWatch {
  let watcher: fs.FSWatcher | undefined;

  // The folder is watched, because each write replaces the file.
  function retry(): void {
    try {
      if (watcher) return;
      const file = realPath(path);
      watcher = fs.watch(dirname(file), (_event, name) => {
        // Deno forgets `unref` with each event.
        setImmediate(() => watcher?.unref());
        if (!name || name === basename(file)) onChange();
      });
      watcher.unref().on("error", () => {
        watcher = undefined;
      });
    } catch {
      // No folder yet, or no watches left. Polling covers both.
    }
  }

  // Network and container mounts send no events.
  function onPoll(): void {
    retry();
    onChange();
  }

  retry();
  fs.watchFile(path, { interval: 500 }, onPoll).unref();
  return {
    retry,
    stop() {
      watcher?.close();
      fs.unwatchFile(path, onPoll);
    },
  };
}
