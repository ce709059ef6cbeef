/** Whether `thrown` is a system error with one of these codes. */
export function hasCode(thrown: unknown, ...codes: string[]): boolean {
  return codes.includes((thrown as NodeJS.ErrnoException | undefined)?.code ?? "");
}

/** Runs `action`, and gives `undefined` if it fails with one of these codes. */
export function tolerating<T>(codes: string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (!hasCode(thrown, ...codes)) throw thrown;
    return undefined;
  }
}
