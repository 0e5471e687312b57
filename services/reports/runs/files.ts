import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import sql from "sql-template-tag";
import { z } from "zod";
import type { ReportRun, TableName } from "../../../shared/contracts/reports.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { wallClock } from "../calendar.ts";

export type FileKey = TableName | "html";
export type Packed = Readonly<{ key: FileKey; gzipped: Buffer }>;

type Naming = Pick<ReportRun, "report" | "from" | "timezone">;

/** Only of characters that are safe in a header and on any file system. */
export function stemOf({ report, from, timezone }: Naming): string {
  const plain = (report ?? "").replace(/[^A-Za-z\d]+/g, "-").replace(/^-|-$/g, "");
  return `${plain.slice(0, 60) || "report"}-${wallClock(Date.parse(from), timezone).slice(0, 10)}`;
}

export function fileNameOf(run: Naming, key: FileKey): string {
  return key === "html" ? `${stemOf(run)}.html` : `${stemOf(run)}-${key}.csv`;
}

export async function pack(key: FileKey, text: string): Promise<Packed> {
  return { key, gzipped: await promisify(gzip)(text) };
}

export async function storeFiles(
  tx: Transaction,
  tenant: string,
  id: string,
  files: readonly Packed[],
): Promise<void> {
  for (const { key, gzipped } of files)
    await tx.run(
      sql`INSERT INTO report_files (tenant, run_id, name, gzipped) VALUES (${tenant}, ${id}, ${key}, ${gzipped})`,
    );
}

export async function readFile(tx: Transaction, id: string, key: FileKey): Promise<string | undefined> {
  const [gzipped] = await tx.column(
    z.instanceof(Buffer),
    sql`SELECT gzipped FROM report_files WHERE run_id = ${id} AND name = ${key}`,
  );
  return gzipped && (await promisify(gunzip)(gzipped)).toString();
}
