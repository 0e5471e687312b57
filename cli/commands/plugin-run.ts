import { findingOf, worstSubmitted } from "../../agent/plugins/result/finding.ts";
import { Sandbox } from "../../agent/plugins/sandbox/sandbox.ts";
import { messageOf } from "../../shared/contracts/errors.ts";
import type { Status } from "../../shared/contracts/probes.ts";
import { printable } from "../../shared/log.ts";
import { print } from "../output.ts";
import { ONE_AT_A_TIME, trialOf, type TrialFlags } from "../plugin-trial.ts";

const EXIT_CODES: Readonly<Record<Status, number>> = { OK: 0, WARNING: 1, CRITICAL: 2, UNKNOWN: 3 };

function tell(kind: string, text: string): void {
  process.stderr.write(`${kind}: ${printable(text)}\n`);
}

function answer(result: Readonly<{ status: Status; [field: string]: unknown }>): void {
  // JSON leaves these control characters as they are, and a terminal obeys them.
  const escape = (control: string): string => `\\u00${control.charCodeAt(0).toString(16)}`;
  print(JSON.stringify(result, null, 2).replace(/[\x7f-\x9f]/g, escape));
  process.exitCode = EXIT_CODES[result.status];
}

async function runOnce(sandbox: Sandbox, dirOrZip: string, flags: TrialFlags): Promise<void> {
  const { bundle, request } = await trialOf(dirOrZip, flags);
  await sandbox.warm(request.module);
  const outcome = await sandbox.run(request);
  const plugin = { version: bundle.manifest.version, widgets: bundle.widgets };
  const { status, summary, report } = findingOf({ ...outcome, logs: [] }, plugin, []);
  for (const { level, text } of outcome.logs) tell(level, text);
  for (const note of report.notes) tell("note", note);

  const { cpuMs, peakMemoryBytes, networkCalls } = outcome.usage;
  const usage = { cpu_ms: cpuMs, peak_memory_bytes: peakMemoryBytes, network_calls: networkCalls };
  const submitted = worstSubmitted(outcome.results);
  const fields = submitted === undefined ? { status, summary } : (JSON.parse(submitted) as object);
  answer({ ...fields, status, usage });
}

export async function runPlugin(dirOrZip: string, flags: TrialFlags): Promise<void> {
  const sandbox = new Sandbox(ONE_AT_A_TIME);
  try {
    await runOnce(sandbox, dirOrZip, flags);
  } catch (error) {
    const lines = messageOf(error).split("\n");
    for (const line of lines) tell("rookery", line);
    answer({
      status: "UNKNOWN",
      summary: lines.length > 3 ? `${lines[0] ?? ""} see standard error` : lines.join("; "),
    });
  } finally {
    await sandbox.close();
  }
}
