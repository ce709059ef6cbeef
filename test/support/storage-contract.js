// What every adapter must do. It runs under Vitest and under Playwright, which pass in their own
// `expect` and a way to open realms: each has `read`, `write`, `count`, `fail` and `hints`.
export const STORAGE_CONTRACT = {
  async "reads, writes and hints across realms"(open, expect) {
    const [writer, reader] = await open(2);
    expect(await reader.read(), "nothing before the first write").toBeUndefined();

    let record;
    for (let count = 0; count < 10; count++) {
      record = { count, text: '日本語 😀 "quoted"', nested: { list: [1, null] } };
      expect(await writer.write(record)).toEqual(record);
      expect(await reader.read(), "a write shows as soon as it resolves").toEqual(record);
    }

    expect(await writer.write(undefined), "no record, no write").toEqual(record);
    expect(await writer.fail()).toMatch(/on purpose/);
    expect(await reader.read(), "a change that throws writes nothing").toEqual(record);

    // A subscription may still be connecting, and a lost hint is allowed, so keep writing.
    const before = await reader.hints();
    const hintsAfterWrite = () => writer.count(1).then(() => reader.hints());
    await expect.poll(hintsAfterWrite, { timeout: 15_000 }).toBeGreaterThan(before);
  },

  async "loses none of 600 additions by 6 realms"(open, expect, padding = 0) {
    const realms = await open(6);
    await Promise.all(realms.map((realm) => realm.count(100, padding)));
    expect((await realms[0].read()).count).toBe(600);
  },
};
