// The last line of a terminal, kept clear of whatever else the program prints.

export interface StatusLine {
  draw(text: string): void;
  /** Leaves the line as it is, and begins a new one. */
  close(): void;
}

const ERASE = "\r\x1b[K";
const NEWLINE = 0x0a;

type Write = (chunk: string | Uint8Array, ...rest: never[]) => boolean;

/** Calls `listener` before each write. Returns the function that ends that. */
function beforeWrites(stream: { write: Write }, listener: (chunk: string | Uint8Array) => void) {
  const { write } = stream;
  let isOn = true;
  const watched: Write = (chunk, ...rest) => {
    if (isOn) listener(chunk);
    return write.call(stream, chunk, ...rest);
  };
  stream.write = watched;
  return () => {
    isOn = false;
    // Another library may have wrapped this one since.
    if (stream.write === watched) stream.write = write;
  };
}

export function openStatusLine(): StatusLine {
  const { stdout, stderr } = process;
  const write = stderr.write.bind(stderr);
  let isDrawn = false;
  /** The program has printed part of a line, which must not be drawn over. */
  let isMidLine = false;

  function makeWay(chunk: string | Uint8Array): void {
    if (!chunk?.length) return;
    if (isDrawn) write(ERASE);
    isDrawn = false;
    isMidLine = typeof chunk === "string" ? !chunk.endsWith("\n") : chunk.at(-1) !== NEWLINE;
  }
  const streams = stdout.isTTY ? [stdout, stderr] : [stderr];
  const stops = streams.map((stream) => beforeWrites(stream, makeWay));

  return {
    draw(text) {
      if (isMidLine) return;
      // Cut to the terminal's width, since a line that wraps cannot be drawn over.
      write(`\r${text.slice(0, (stderr.columns || 80) - 1)}\x1b[K`);
      isDrawn = true;
    },
    close() {
      for (const stop of stops) stop();
      if (isDrawn || isMidLine) write("\n");
    },
  };
}
