import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { range } from "../../../shared/collections.ts";
import { pagesOf, type Listing } from "./pages.ts";
import { CallFailure } from "./replies.ts";

async function readAll(read: Listing["read"]) {
  const [ids, gaps]: [number[], string[]] = [[], []];
  for await (const rows of pagesOf({ what: "rows", read, onGap: (message) => gaps.push(message) }))
    ids.push(...rows.map((row: any) => row.id));
  return { ids, gaps };
}

const pageOf = (ids: number[], offset: number, size: number) =>
  Promise.resolve({
    rows: ids.slice(offset, offset + size).map((id) => ({ id })),
    hasMore: offset + size < ids.length,
  });

test("each row comes once, whatever size the server cuts pages to", async () => {
  const property = fc.asyncProperty(fc.nat(60), fc.integer({ min: 1, max: 12 }), async (count, size) => {
    expect(await readAll((offset) => pageOf(range(count), offset, size))).toEqual({
      ids: range(count),
      gaps: [],
    });
  });
  await fc.assert(property, { seed: 8 });
});

test("a row that was there all along is read, or a gap is reported", async () => {
  const edits = fc.array(fc.record({ page: fc.nat(6), at: fc.nat(30), adds: fc.boolean() }), {
    maxLength: 4,
  });
  const property = fc.asyncProperty(edits, async (all) => {
    const stored = range(40);
    let [page, nextId] = [0, 1000];
    const { ids, gaps } = await readAll((offset) => {
      for (const { at, adds } of all.filter((edit) => edit.page === page))
        stored.splice(at, adds ? 0 : 1, ...(adds ? [nextId++] : []));
      page += 1;
      return pageOf(stored, offset, 7);
    });
    expect(gaps.length > 0 || stored.every((id) => id >= 1000 || ids.includes(id))).toBe(true);
  });
  await fc.assert(property, { seed: 8, numRuns: 500 });
});

test("a server that ignores the offset is not read for ever", async () => {
  await expect(readAll(() => pageOf(range(10), 0, 3))).rejects.toThrow("do not advance");
});

test("pages shrink until they fit", async () => {
  const tooLarge = new CallFailure("too large", { kind: "too_large" });
  const upTo = (most: number) =>
    readAll((offset, limit) => (limit > most ? Promise.reject(tooLarge) : pageOf(range(90), offset, limit)));
  expect((await upTo(30)).ids).toEqual(range(90));
  await expect(upTo(1)).rejects.toBe(tooLarge);
});
