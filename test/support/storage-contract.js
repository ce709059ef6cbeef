// What every adapter must do. It runs under Vitest and under Playwright, which pass in their own
// `expect` and a way to open instances: each has `read`, `write`, `count`, `fail` and `notifications`.
export const STORAGE_CONTRACT = {
  async "reads, writes and change notifications across instances"(open, expect) {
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

    // A subscription may still be connecting, and a lost notification is allowed, so keep writing.
    const before = await reader.notifications();
    const notificationsAfterWrite = () => writer.count(1).then(() => reader.notifications());
    await expect.poll(notificationsAfterWrite, { timeout: 15_000 }).toBeGreaterThan(before);
  },

  async "loses none of 600 additions by 6 instances"(open, expect, padding = 0) {
    const instances = await open(6);
    await Promise.all(instances.map((instance) => instance.count(100, padding)));
    expect((await instances[0].read()).count).toBe(600);
  },
};
