// What every adapter must do. It runs under Vitest and under Playwright, which pass in their own
// `expect` and a way to open realms: each has `read`, `write`, `count`, `fail` and `hints`.
export const STORAGE_CONTRACT = {
  async "reads nothing before the first write"(open, expect) {
    const [realm] = await open(1);
    expect(await realm.read()).toBeUndefined();
  },

  async "shows a write to every realm as soon as it resolves"(open, expect) {
    const [writer, reader] = await open(2);
    for (let count = 0; count < 10; count++) {
      const record = { count, text: '日本語 😀 "quoted"', nested: { list: [1, null] } };
      expect(await writer.write(record)).toEqual(record);
      expect(await reader.read()).toEqual(record);
    }
  },

  async "writes nothing when the change returns nothing or throws"(open, expect) {
    const [realm] = await open(1);
    await realm.write({ count: 1 });
    expect(await realm.write(undefined)).toEqual({ count: 1 });
    expect(await realm.fail()).toMatch(/on purpose/);
    await realm.count(1);
    expect((await realm.read()).count).toBe(2);
  },

  async "hints to other realms after a write"(open, expect) {
    const [writer, watcher] = await open(2);
    await writer.write({ count: 1 });
    const before = await watcher.hints();
    // A subscription may still be connecting, and a lost hint is allowed, so keep writing.
    const hintsAfterWrite = () => writer.count(1).then(() => watcher.hints());
    await expect.poll(hintsAfterWrite, { timeout: 15_000 }).toBeGreaterThan(before);
  },

  async "loses none of 600 additions by 6 realms"(open, expect) {
    const realms = await open(6);
    await Promise.all(realms.map((realm) => realm.count(100)));
    expect((await realms[0].read()).count).toBe(600);
  },
};
