import { promisify } from "node:util";
import { sum } from "../../../shared/collections.ts";
import { formatBytes } from "../../../shared/contracts/errors.ts";
import { SECTION_TITLES } from "../../../shared/contracts/reports.ts";
import type { ReportMail } from "../../../shared/notifications.ts";
import { CSV_TYPE, asFile } from "../../../shared/srql/csv.ts";
import type { Findings, Section, Subject } from "../findings.ts";
import { fileNameOf, stemOf, type FileKey } from "../runs/files.ts";
import { SECTION_LAYOUTS } from "./layouts.ts";
import { markup, plain, type Content } from "./markup.ts";
import { pageOf } from "./page.ts";
import { figuresOf, isEmpty, periodText, scopeText } from "./wording.ts";

/** With base64, a mail stays under the 10 MB that many servers take. */
const LIMITS = { plainBytes: 1024 * 1024, zippedBytes: 5 * 1024 * 1024 };

type Attachment = ReportMail["attachments"][number];

function attachment(file_name: string, media_type: string, bytes: Uint8Array): Attachment {
  return { file_name, media_type, base64: Buffer.from(bytes).toString("base64") };
}

/** As they are, or in one ZIP. Undefined if even that is too large. */
async function attachTables(
  run: Subject,
  files: readonly (readonly [name: string, bytes: Buffer])[],
  limits: typeof LIMITS,
): Promise<Attachment[] | undefined> {
  if (sum(files.map(([, bytes]) => bytes.length)) <= limits.plainBytes)
    return files.map(([name, bytes]) => attachment(name, CSV_TYPE, bytes));
  const { zip } = await import("fflate");
  const zipped = await promisify(zip)(Object.fromEntries(files));
  return zipped.length <= limits.zippedBytes
    ? [attachment(`${stemOf(run)}.zip`, "application/zip", zipped)]
    : undefined;
}

function textOf(section: Section): string {
  const lines = isEmpty(section)
    ? [SECTION_LAYOUTS[section.name].empty]
    : figuresOf(section).map(({ label, text }) => `${label}: ${text}`);
  return [SECTION_TITLES[section.name], ...[...lines, ...section.notes].map((line) => `  ${line}`)].join(
    "\n",
  );
}

function paragraphs(...texts: readonly (string | false | undefined)[]): string {
  return `${plain(texts.filter(Boolean).join("\n\n"))}\n`;
}

function anchor(link: string | undefined): Content {
  return link && markup`<p><a href="${link}">Open in Rookery</a></p>`;
}

export async function reportMail(
  findings: Findings,
  texts: ReadonlyMap<FileKey, string>,
  link: string | undefined,
  limits = LIMITS,
): Promise<ReportMail> {
  const { run, sections, summary } = findings;
  const filled = sections.flatMap(({ tables }) => tables).filter(({ rows }) => rows.length > 0);
  const tables = await attachTables(
    run,
    filled.map(({ name }) => [fileNameOf(run, name), Buffer.from(asFile(texts.get(name) ?? ""))]),
    limits,
  );
  const lack =
    !tables &&
    `The CSV files are over ${formatBytes(limits.zippedBytes)} even in a ZIP; download them from Rookery.`;
  return {
    run_id: run.id,
    subject: `${run.title}, ${periodText(run)}`,
    text: paragraphs(
      `${run.title}\n${periodText(run)}\n${scopeText(run)}`,
      lack,
      summary && `Summary by the model ${summary.model}, which may be wrong:\n${summary.text}`,
      ...sections.map(textOf),
      link,
    ),
    html: pageOf(findings, "mail", [anchor(link), lack && markup`<p class="note">${lack}</p>`]),
    attachments: [
      attachment(fileNameOf(run, "html"), "text/html; charset=utf-8", Buffer.from(texts.get("html") ?? "")),
      ...(tables ?? []),
    ],
  };
}

/** Those who expect a report hear when there is none. */
export function failureMail(run: Subject, reason: string, link: string | undefined): ReportMail {
  const told = `The report ${run.title} for ${periodText(run)} could not be made: ${reason}`;
  return {
    run_id: run.id,
    subject: `[FAILED] ${run.title}, ${periodText(run)}`,
    text: paragraphs(told, link),
    html: markup`<!doctype html><html><body style="font-family:sans-serif"><p>${told}</p>${anchor(link)}</body></html>`
      .source,
    attachments: [],
  };
}
