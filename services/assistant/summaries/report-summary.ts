import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import { summarizeReport } from "../../../shared/contracts/assistant-summaries.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { Turns } from "../../../shared/turns.ts";
import type { Answerer } from "../answers/answerer.ts";
import { REPORT_SUMMARY } from "../answers/prompts.ts";
import { newDraft } from "../answers/rounds.ts";
import { requireFeature, settingsOf } from "../settings.ts";

const AT_ONCE = { what: "of this tenant's summaries of reports", running: 4, waiting: 16, waitMs: 10_000 };

export function reportSummaryHandler(
  { db }: ServiceContext,
  answerer: Answerer,
  stopping: AbortSignal,
): Handler {
  const turns = new Turns(AT_ONCE);

  return handle(summarizeReport, async ({ tenant, report, facts }, { origin }) => {
    const settings = await db.inTenant(tenant, settingsOf, { readOnly: true });
    requireFeature(settings, "report_summaries");
    const draft = newDraft();
    const task = {
      tenant,
      origin: { purpose: "report", actor: origin.principal?.name, subject: report },
      settings: { ...settings, max_rounds: 1 },
      instructions: REPORT_SUMMARY,
      messages: [{ role: "user", text: "Summarise this report.", data: facts }],
      signal: stopping,
    } as const;
    await turns
      .take(tenant, () => answerer.answer(task, draft))
      .catch((error: unknown) => {
        throw stopping.aborted ? new RookeryError("unavailable", "the assistant's node has stopped") : error;
      });
    // A report goes out with no room for a caveat.
    if (draft.cutShort)
      throw new RookeryError("unavailable", "the model did not finish its summary within its limits");
    return { summary: draft.text.replaceAll("\0", "").toWellFormed().trim(), model: settings.model ?? "" };
  });
}
