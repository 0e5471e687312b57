import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import iconv from "iconv-lite";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { toCsv } from "../../../shared/srql/csv.ts";
import { readDevices } from "./read-devices.ts";

const read = (file: string | Buffer, encoding?: string, maxRows = 100_000) =>
  readDevices(Buffer.from(file), { encoding, partition: "default", maxRows });
const specsOf = async (file: string | Buffer, encoding?: string) => {
  const { rows, problems } = await read(file, encoding);
  expect(problems).toEqual([]);
  return rows.map(({ spec }) => spec);
};
const problemsOf = async (file: string) =>
  (await read(file)).problems.map(({ field, message }) => `${field}: ${message}`);

const HEADER = "ip,hostname,tags.site";
const BODY = "127.0.1.1,core-1,Zürich\n127.0.1.2,edge-1,Málaga\n";
const PLAIN = `${HEADER}\n${BODY}`;
const DEVICES = [
  { ip: "127.0.1.1", partition: "default", hostname: "core-1", tags: { site: "Zürich" } },
  { ip: "127.0.1.2", partition: "default", hostname: "edge-1", tags: { site: "Málaga" } },
];
const saved = (encoding: iconv.Encoding, addBOM = false) => iconv.encode(PLAIN, encoding, { addBOM });

test.each<{ name: string; file: string | Buffer; encoding?: string }>([
  { name: "UTF-8", file: PLAIN },
  { name: "a byte-order mark", file: saved("utf8", true) },
  { name: "a mark, which beats the named code page", file: saved("utf8", true), encoding: "windows-1252" },
  { name: "UTF-16LE", file: saved("utf16le", true) },
  { name: "UTF-16BE", file: saved("utf16be", true) },
  { name: "UTF-16LE without a mark", file: saved("utf16le") },
  { name: "UTF-16BE without a mark", file: saved("utf16be") },
  { name: "UTF-32", file: saved("utf32le", true) },
  { name: "Windows-1252", file: saved("windows1252"), encoding: "Windows-1252" },
  { name: "code page 850 and Ctrl-Z", file: iconv.encode(`${PLAIN}\x1a`, "cp850"), encoding: "cp850" },
  { name: "Mac Roman", file: saved("macintosh"), encoding: "macintosh" },
  { name: "decomposed accents", file: PLAIN.normalize("NFD") },
  { name: "CRLF", file: PLAIN.replaceAll("\n", "\r\n") },
  { name: "CR", file: PLAIN.replaceAll("\n", "\r") },
  { name: "no last line end", file: PLAIN.trimEnd() },
  { name: "semicolons", file: PLAIN.replaceAll(",", ";") },
  { name: "tabs", file: PLAIN.replaceAll(",", "\t") },
  { name: "bars", file: PLAIN.replaceAll(",", "|") },
  { name: "a sep= line", file: `sep=^\n${PLAIN.replaceAll(",", "^")}` },
  { name: "blanks around cells", file: PLAIN.replaceAll(",", "\u00a0 , ") },
  { name: "quotes around every cell", file: PLAIN.replace(/[^,\n]+/g, '"$&"') },
  { name: "a header in capitals", file: `${HEADER.toUpperCase()}\n${BODY}` },
  { name: "a header in other words", file: `IP Address,Host Name,Site\n${BODY}` },
  { name: "a title row", file: `Devices; by IP,,\n,,\n${PLAIN}` },
  { name: "a title that is a header's word", file: `IP\n${PLAIN}` },
  { name: "empty rows", file: `\n${PLAIN.replaceAll("\n", "\n\n,,\n  \n")}` },
  { name: "empty columns", file: PLAIN.replace(/^.+$/gm, ",$&,,") },
  { name: "two files joined", file: PLAIN.replace("127.0.1.2", `\ufeff${HEADER}\n$&`) },
])("reads the same devices with $name", async ({ file, encoding }) => {
  expect(await specsOf(file, encoding)).toEqual(DEVICES);
  expect((await read(file, encoding)).warnings).toEqual([]);
});

test.each([
  ["windows-1251", "Москва"],
  ["windows-1250", "Łódź"],
  ["shift_jis", "東京表"],
  ["gbk", "北京"],
  ["cp850", "Köln"],
  ["cp850", "Málaga"],
  ["macintosh", "Zürich"],
] as const)("reads %s when it is named, and never guesses it", async (encoding, name) => {
  const file = iconv.encode(`ip,name\n127.0.1.1,${name}\n`, encoding);
  expect(await specsOf(file, encoding)).toMatchObject([{ name }]);
  await expect(read(file)).rejects.toThrow(/line 2 \(127\.0\.1\.1,.*\) is not UTF-8; .*--encoding/);
});

test.each(["Zürich", "Genève – l’été", "São João", "Tromsø", "A Coruña", "GRÖSSE 5 €"])(
  "reads %s as Windows-1252 unasked, and shows what it made of it",
  async (name) => {
    expect(await read(iconv.encode(`ip,name\n127.0.1.1,${name}\n`, "windows-1252"))).toMatchObject({
      rows: [{ spec: { name } }],
      warnings: [expect.stringContaining(`read as windows-1252; if line 2 (127.0.1.1,${name}) looks wrong`)],
    });
  },
);

test.each<[header: string, cell: string, want: object]>([
  ["mac", "0000.5E00.5301", { mac: "00:00:5e:00:53:01" }],
  ["Device Type", "load balancer", { type: "Load Balancer" }],
  ["Managed", "YES", { is_managed: true }],
  ["is_trusted", "0", { is_trusted: false }],
  ["Partition", "Branch", { partition: "branch" }],
  ["Serial No.", '="007"', { hw_info: { serial_number: "007" } }],
  ["serial", "'007", { hw_info: { serial_number: "007" } }],
  ["name", "'90s corner", { name: "'90s corner" }],
  ["OS", "Junos", { os: { name: "Junos" } }],
  ["notes", '19" rack', { description: '19" rack' }],
  ["notes", '"one, ""two""\nthree"', { description: 'one, "two"\nthree' }],
  ["tags", "role=core; url=a=b;spare", { tags: { role: "core", url: "a=b", spare: "" } }],
  ["tags", '"{""rack"":12}"', { tags: { rack: "12" } }],
  ["tags.costCenter", "7", { tags: { costCenter: "7" } }],
  ["Tag: Cost Center", "7", { tags: { cost_center: "7" } }],
])("the column %s takes %s", async (header, cell, want) => {
  expect(await specsOf(`ip,${header}\n2001:DB8:0::1,${cell}\n`)).toEqual([
    { ip: "2001:db8::1", partition: "default", ...want },
  ]);
});

describe("bad rows", () => {
  test.each([
    ["name", "127.0.1.300,a", 'line 2, ip: "127.0.1.300" must be an IPv4 or IPv6 address'],
    ["name", "127.0.1.010,a", 'line 2, ip: "127.0.1.010" must be an IPv4 or IPv6 address'],
    ["name", ",a", "line 2, ip: is required"],
    ["name", "127.0.1.1,a,b", 'line 2: has more cells than the header, such as "b"'],
    ["name", '127.0.1.1,"a\nb"', 'line 2, name: "a\\nb" has a line break'],
    ["name", "127.0.1.1,a\n127.0.1.1,b", "line 3, ip: 127.0.1.1 is also on line 2"],
    ["serial", "127.0.1.1,1.23457E+11", "is a number that the spreadsheet has rounded"],
    ["managed", "127.0.1.1,maybe", 'line 2, is_managed: "maybe" must be true, false'],
    ["tags", "127.0.1.1,{role", 'line 2, tags: "{role" is not valid JSON'],
    ["tags", "127.0.1.1,a b=c", "line 2, tags.a b: must be 1 to 64 letters"],
    ["tags", "127.0.1.1,__proto__=c", "cannot have the key __proto__"],
  ])("%s: %j", async (header, row, want) => {
    expect(await problemsOf(`ip,${header}\n${row}\n`)).toEqual([expect.stringContaining(want)]);
  });

  test("have the line that an editor shows", async () => {
    const lines = ["sep=;", "Title", "", "ip;notes", '127.0.1.1;"two', 'lines"', ";", "", "bad;", "worse;x"];
    const problems = await problemsOf(lines.join("\r\n"));
    expect(problems.map((problem) => problem.split(",")[0])).toEqual(["line 9", "line 10"]);
  });

  test("keep their line far into a file, and end the reading once there are very many", async () => {
    const good = Array.from({ length: 5000 }, (_, at) => `127.1.${at >> 8}.${at & 255},Zürich ${at}\n`);
    const { rows, problems } = await read(`ip,name\n${good.join("")}${"bad,x\n".repeat(5000)}`);
    expect(rows.map(({ spec }) => spec.name)).toEqual(good.map((_, at) => `Zürich ${at}`));
    expect([problems[0]?.field, problems.length]).toEqual(["line 5002, ip", 1000]);
  });
});

test.each<{ file: string | Buffer; encoding?: string; want: string }>([
  { file: "\ufeff\r\n", want: "the file is empty" },
  { file: BODY, want: "no row above the devices names a column `ip`" },
  { file: "ip,name,Name\n", want: 'line 1: the columns "name" and "Name" are both name' },
  { file: `${PLAIN}127.0.1.3,"open\n127.0.1.4,x\n`, want: "line 4: a quote is opened here and never closed" },
  { file: `${HEADER}\n127.0.1.1,"${"x".repeat(300_000)}`, want: "line 2: the row is longer than 256 KiB" },
  { file: "PK\x03\x04", want: "this is a workbook or an archive" },
  { file: saved("utf16le", true).subarray(0, -1), want: "the file ends in the middle of a character" },
  { file: PLAIN, encoding: "klingon", want: "encoding: is not known" },
  { file: `${PLAIN}127.0.1.3\n127.0.1.4\n`, want: "a file can have at most 3 devices" },
])("refuses a file: $want", async ({ file, encoding, want }) => {
  await expect(read(file, encoding, 3)).rejects.toThrow(want);
});

test.each<{ file: string; encoding?: string; want: string }>([
  { file: "ip,Owner,Unused,uid\n127.0.1.1,NOC,,u\n", want: 'not imported: "Owner"; a column named' },
  { file: "ip,Address\n127.0.1.1,1 High Street\n", want: 'not imported: "Address"' },
  { file: "ip,,name\n127.0.1.1,x,a\n", want: "not imported: column 2, which has no header" },
  { file: "ip\n127.0.1.1\n127.0.1.1\n", want: "left out: rows that repeat an earlier row (1)" },
  { file: "ip,deleted_at\n127.0.1.1,\n127.0.1.2,2026-01-31\n", want: "rows that are of deleted devices (1)" },
  {
    file: 'ip,notes\n127.0.1.1,"a\n127.0.1.2,19"\n',
    want: "line 2 has a cell that seems to hold further rows",
  },
  { file: "ip,name\n127.0.1.1,Zürich\n", encoding: "cp850", want: "read as cp850, but looks like UTF-8" },
])("warns: $want", async ({ file, encoding, want }) => {
  expect(await read(file, encoding)).toMatchObject({
    rows: [{ key: "127.0.1.1" }],
    problems: [],
    warnings: [expect.stringContaining(want)],
  });
});

test("reads back any text of Rookery's own CSV export", async () => {
  const text = fc
    .string({ unit: fc.constantFrom(...'0019.,;/e-+=@"\\ \t\né＝x'), minLength: 1, maxLength: 6 })
    .filter((value) => value === value.trim() && !/^\d[.,]\d+E/.test(value));
  const columns = ["ip", "description", "tags"].map((name) => ({ name, type: "text", role: "key" }) as const);
  await fc.assert(
    fc.asyncProperty(text, async (description) => {
      const device = { ip: "127.0.1.1", description, tags: { note: description } };
      expect(await specsOf(toCsv({ columns, results: [device] }, true))).toMatchObject([device]);
    }),
    { seed: 3, numRuns: 300, examples: [["007"], ["1.10"], ["3/4"], ["=1+1"], ['="a"'], ["-"]] },
  );
});

test("any bytes give devices or a refusal, and never a crash", async () => {
  const piece = fc.constantFrom("ip", "tags", "127.0.1.1", "{", '"', ",", ";", "\n", "\0", "\xff", "=", " ");
  await fc.assert(
    fc.asyncProperty(fc.array(piece, { maxLength: 30, size: "max" }), async (pieces) => {
      const file = Buffer.from(`ip,tags,notes\n${pieces.join("")}`, "latin1");
      await read(file).catch((error) => expect(error).toBeInstanceOf(RookeryError));
    }),
    { seed: 3, numRuns: 300 },
  );
});
