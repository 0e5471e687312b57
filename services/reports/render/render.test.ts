import { expect, test } from "@jest/globals";
import { strFromU8, unzipSync } from "fflate";
import { SECTIONS, TABLES, reportContent } from "../../../shared/contracts/reports.ts";
import type { Findings } from "../findings.ts";
import { formatted, type Amount } from "./amounts.ts";
import { TABLE_LAYOUTS } from "./layouts.ts";
import { reportMail } from "./mail.ts";
import { pageOf } from "./page.ts";

const HOSTILE = `"'></title></style><script>alert(1)</script>`;
const [from, to] = ["2026-02-28T23:00:00Z", "2026-03-02T23:00:00Z"];

/** Every text that a user, a device or a model can choose is hostile. */
const FINDINGS: Findings = {
  run: {
    id: "1",
    tenant: "default",
    report: "März (all)",
    title: HOSTILE,
    from,
    to,
    timezone: "Europe/Berlin",
    content: reportContent.parse({ devices: HOSTILE, checks: HOSTILE }),
  },
  madeAt: Date.parse(to),
  steps: { unit: "day", starts: [Date.parse(from), Date.parse(from) + 86_400_000] },
  summary: { text: HOSTILE, model: HOSTILE },
  sections: SECTIONS.map((name, index) => ({
    name,
    figures: {},
    series: [50, null],
    notes: [HOSTILE],
    tables: TABLES.slice(index * 2, index * 2 + 2).map((table) => {
      const cells = TABLE_LAYOUTS[table].columns.flatMap(({ field, as, notes = [] }) => [
        [field, as === "text" ? HOSTILE : as === "time" ? from : 1] as const,
        ...notes.map((note) => [note, HOSTILE] as const),
      ]);
      return { name: table, columns: cells.map(([field]) => field), rows: [cells.map(([, value]) => value)] };
    }),
  })),
};

test.each(["page", "mail"] as const)("in a %s, all text stays text and nothing is fetched", (medium) => {
  const html = pageOf(FINDINGS, medium);
  expect(html).not.toMatch(/<script|"'|\b(src|href)=|url\(|@import/);
  expect(html.match(/alert\(1\)/g)!.length).toBeGreaterThan(30);
  expect(html.includes("<svg")).toBe(medium === "page");
  expect(html).toContain("2026-03-01 to 2026-03-02");
});

test.each<[Amount, number, string]>([
  ["availability", 100, "100%"],
  ["availability", 99.99999999, "99.999%"],
  ["availability", 99.9, "99.900%"],
  ["availability", 0, "0.000%"],
  ["percent", 0.01, "<0.1%"],
  ["seconds", 0.2, "0s"],
  ["seconds", 3600 + 59, "1h"],
  ["seconds", 3 * 86_400 + 4 * 3600 + 300, "3d 4h"],
])("%s %d reads %s", (amount, value, text) => {
  expect(formatted(amount, value)).toBe(text);
});

test("large tables are mailed in a ZIP, and those too large for that are left to be downloaded", async () => {
  const texts = new Map([
    ["html", "page"],
    ["availability", "a,b\r\n".repeat(1000)],
  ] as const);
  const zipped = await reportMail(FINDINGS, texts, undefined, { plainBytes: 100, zippedBytes: 4096 });
  expect(zipped.attachments.map(({ file_name }) => file_name)).toEqual([
    "M-rz-all-2026-03-01.html",
    "M-rz-all-2026-03-01.zip",
  ]);
  const files = unzipSync(Buffer.from(zipped.attachments[1]!.base64, "base64"));
  expect(strFromU8(files["M-rz-all-2026-03-01-availability.csv"]!)).toContain(texts.get("availability"));

  const left = await reportMail(FINDINGS, texts, undefined, { plainBytes: 100, zippedBytes: 512 });
  expect(left.attachments).toHaveLength(1);
  for (const body of [left.text, left.html]) expect(body).toContain("download them from Rookery");
});
