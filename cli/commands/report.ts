import { writeFile } from "node:fs/promises";
import { RookeryError, messageOf } from "../../shared/contracts/errors.ts";
import { request, send, type ClientOptions } from "../../shared/contracts/http-client.ts";
import {
  createReportRun,
  getReportCsv,
  getReportHtml,
  getReportRun,
  runReport,
  type ReportRun,
} from "../../shared/contracts/reports.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { printable } from "../../shared/log.ts";
import { pause } from "../../shared/loops.ts";
import type { Settings } from "../../shared/settings.ts";
import { asFile } from "../../shared/srql/csv.ts";
import { connectionOf } from "../client/connection.ts";
import { note, safeJson } from "../output.ts";

const LOOK_EVERY_MS = 300;
const PERIOD = ["period", "from", "to"] as const;
const CONTENT = ["timezone", "sections", "partition", "devices", "checks", "title", "summary"] as const;

type Texts = Exclude<(typeof PERIOD | typeof CONTENT)[number], "summary"> | "run" | "table" | "output";
type Options = Readonly<
  Partial<Record<Texts, string>> & { format: "html" | "csv" | "json"; summary?: boolean; send?: boolean }
>;

function refuseAny(options: Options, names: readonly (keyof Options)[], why: string): void {
  const given = names.find((name) => options[name] !== undefined);
  if (given) throw new RookeryError("invalid", `--${given} ${why}`);
}

function start(connection: ClientOptions, name: string | undefined, options: Options): Promise<ReportRun> {
  const { period, from, to, run } = options;
  if (run !== undefined) {
    if (name !== undefined) throw new RookeryError("invalid", "give either a report's name or --run");
    refuseAny(options, [...PERIOD, ...CONTENT, "send"], "cannot change a run that has been made");
    return request(connection, getReportRun, { id: run });
  }
  if (name !== undefined) {
    refuseAny(options, CONTENT, "is set by the saved report; leave out its name, or edit it");
    return request(connection, runReport, { name, period, from, to, send: options.send });
  }
  refuseAny(options, ["send"], "needs the name of a saved report, which says where to");
  const content = {
    ...Object.fromEntries([...PERIOD, ...CONTENT].map((field) => [field, options[field]])),
    sections: options.sections?.split(",").map((each) => each.trim()),
  };
  return request(connection, createReportRun, parse(createReportRun.input, content));
}

export async function reportCommand(
  settings: Settings,
  name: string | undefined,
  options: Options,
): Promise<void> {
  const { format, output } = options;
  if (format !== "csv") refuseAny(options, ["table"], "needs --format csv");
  const { table } = parse(getReportCsv.input.pick({ table: true }), { table: options.table });
  const connection = await connectionOf(settings);
  let run = await start(connection, name, options);
  const { id } = run;
  while (run.finished_at === null) {
    await pause(LOOK_EVERY_MS);
    run = await request(connection, getReportRun, { id });
  }
  if (run.status === "failed")
    throw new RookeryError("unavailable", `the report failed: ${printable(run.reason ?? "")}`);
  for (const section of run.sections) for (const each of section.notes) note(`${section.name}: ${each}`);
  if (run.summary_error !== null) note(`there is no summary: ${run.summary_error}`);

  const download = (): Promise<Response> =>
    format === "csv"
      ? send(connection, getReportCsv, { id, table })
      : send(connection, getReportHtml, { id });
  // Reading it as text drops the mark that only a spreadsheet needs.
  const text = format === "json" ? `${safeJson(run)}\n` : await (await download()).text();
  if (output === undefined) {
    process.stdout.write(process.stdout.isTTY ? text.split(/\r?\n/).map(printable).join("\n") : text);
    return;
  }
  await writeFile(output, format === "csv" ? asFile(text) : text).catch((cause: unknown) => {
    throw new RookeryError(
      "invalid",
      `cannot write ${output}: ${messageOf(cause)}; --run ${id} prints it again`,
      {
        cause,
      },
    );
  });
}
