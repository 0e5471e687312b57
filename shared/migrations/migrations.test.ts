import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { statementsOf } from "./clickhouse.ts";
import { pendingMigrations, readMigrations } from "./ledger.ts";
import { takeMigrationLock } from "./postgres.ts";

test.each([
  { name: "a number used twice", file: "0001_b.sql" },
  { name: "a number left out", file: "0003_b.sql" },
  { name: "a name with a dash", file: "0002-b.sql" },
])("$name is refused", async ({ file }) => {
  const directory = await mkdtemp(join(tmpdir(), "rookery-"));
  await Promise.all(["0001_a.sql", file].map((each) => writeFile(join(directory, each), "")));
  await expect(readMigrations(directory)).rejects.toThrow(
    `${file} is out of sequence; the next migration must be named like 0002_`,
  );
  await rm(directory, { recursive: true });
});

test("a ledger with a gap is refused", () => {
  const known = [1, 2].map((version) => ({ version, name: `m${version}`, checksum: "", sql: "" }));
  expect(() => pendingMigrations(known, { where: "it", objects: [], applied: known.slice(1) })).toThrow(
    "it has m2 in its ledger but not m1",
  );
});

test.each([
  { name: "a semicolon inside a line", script: "SELECT ';';\nSELECT 2", want: ["SELECT ';'", "SELECT 2"] },
  { name: "a comment that ends with one", script: "-- first;\nSELECT 1;\n-- last\n", want: ["SELECT 1"] },
  {
    name: "space or a comment after one",
    script: "SELECT 1; \nSELECT 2; -- why\n",
    want: ["SELECT 1", "SELECT 2"],
  },
])("a script for ClickHouse may have $name", ({ script, want }) => {
  expect(statementsOf(script)).toEqual(want);
});

test("PostgreSQL 14 is refused", async () => {
  const old: any = { query: () => Promise.resolve({ rows: [{ major: 14 }] }) };
  await expect(takeMigrationLock(old, () => undefined)).rejects.toThrow(
    "it is version 14, and Rookery needs 15 or later",
  );
});
