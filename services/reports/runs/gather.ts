import type { Rpc } from "../../../shared/cluster/rpc.ts";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { MAX_FACTS_LENGTH, summarizeReport } from "../../../shared/contracts/assistant-summaries.ts";
import { RookeryError, messageOf } from "../../../shared/contracts/errors.ts";
import { gatherFacts } from "../../../shared/contracts/report-facts.ts";
import { SECTION_TITLES } from "../../../shared/contracts/reports.ts";
import { unlessAborted } from "../../../shared/unless-aborted.ts";
import { firstRows, type Findings, type Section, type Subject } from "../findings.ts";
import { stepsOf } from "../period.ts";

const SUMMARY_WAIT_S = 90;
const MAX_SUMMARY_ROWS = 10;

type Json = InputOf<typeof summarizeReport>["facts"];

/** Rows are left out until it fits. A text is never cut, as masking would not know half a name. */
function factsFor({ run, sections }: Pick<Findings, "run" | "sections">, rows = MAX_SUMMARY_ROWS): Json {
  const facts = {
    title: run.title,
    from: run.from,
    to: run.to,
    timezone: run.timezone,
    sections: sections.map(({ name, figures, notes, tables }) => ({
      name,
      figures,
      notes,
      tables: tables.map((table) => ({
        name: table.name,
        rows: table.rows.length,
        first: firstRows(table, rows),
      })),
    })),
  };
  return rows === 0 || JSON.stringify(facts).length <= MAX_FACTS_LENGTH
    ? facts
    : factsFor({ run, sections }, rows - 1);
}

/** Whatever becomes of the model, the report goes on. */
async function summaryOf(rpc: Rpc, findings: Findings): Promise<Pick<Findings, "summary" | "summaryError">> {
  const { tenant, report, id } = findings.run;
  const late = AbortSignal.timeout(SUMMARY_WAIT_S * 1000);
  try {
    const input = { tenant, report: report ?? id, facts: factsFor(findings) };
    const { summary, model } = await unlessAborted(late, () => rpc(summarizeReport, input));
    return { summary: { text: summary, model } };
  } catch (error) {
    return {
      summaryError: late.aborted ? `the model gave no answer within ${SUMMARY_WAIT_S} s` : messageOf(error),
    };
  }
}

export async function gather(rpc: Rpc, run: Subject, signal: AbortSignal): Promise<Findings> {
  const { partition, devices, checks, timezone } = run.content;
  const period = { from: Date.parse(run.from), to: Date.parse(run.to) };
  const steps = stepsOf(period, timezone);
  const request = { tenant: run.tenant, ...period, steps: steps.starts, partition, devices, checks };

  const sections: Section[] = [];
  for (const name of run.content.sections) {
    signal.throwIfAborted();
    const facts = await rpc(gatherFacts, { ...request, section: name }).catch((error: unknown) => {
      if (!(error instanceof RookeryError)) throw error;
      throw new RookeryError(error.code, `${SECTION_TITLES[name].toLowerCase()}: ${error.message}`);
    });
    sections.push({ name, ...facts });
  }
  signal.throwIfAborted();
  const findings = { run, madeAt: Date.now(), steps, sections };
  return run.content.summary ? { ...findings, ...(await summaryOf(rpc, findings)) } : findings;
}
