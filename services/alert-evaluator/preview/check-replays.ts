import type { RuleOf } from "../../../shared/contracts/alert-rules.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import type { Instance } from "../instances.ts";
import { between, listsOf, type Ask } from "../polled/ask.ts";
import { labelsOfCheck } from "../../../shared/check-labels.ts";
import type { RunningCheck } from "../polled/running-checks.ts";
import { zoneOf } from "../results/metric-watch.ts";
import { coveredChecks, namesFound, samplesOf, stateChanges } from "./history.ts";
import type { Replay } from "./timeline.ts";

function about(check: RunningCheck, title: string): Instance {
  return { key: check.name, title, description: "", labels: labelsOfCheck(check) };
}

/** From the checks' events, which hold every change of status at a fraction of the results' cost. */
export async function replayStatus(rule: RuleOf<"check_status">, ask: Ask, replay: Replay): Promise<void> {
  const { timeline, notes } = replay;
  const checks = await coveredChecks(ask, rule.match ?? "", replay);
  const [names, moreNames] = listsOf(checks.map(({ name }) => name));
  if (names === undefined) return;
  const { changes, since } = await stateChanges(
    ask,
    `log_name:check ${moreNames ? "" : `check:${names}`}`,
    replay,
  );
  const changesOf = Map.groupBy(changes, ({ name }) => name);
  notes.add("Dependencies and confirmation by a second agent are not applied, so fewer may fire.");
  if (rule.fallback) notes.add("Failures that another rule covers are counted too.");

  for (const check of checks) {
    const see = (time: number, status: string): void => {
      if (rule.statuses.some((each) => each === status))
        timeline.holds(time, about(check, `${check.name} is ${status}`));
      else timeline.clears(time, check.name);
    };
    const own = changesOf.get(check.name) ?? [];
    const [first] = own;
    if (first) see(since, first.previous_state ?? "");
    else see(Math.max(since, Date.parse(check.status_since ?? check.active_since)), check.status);
    // A slot that did not run says nothing of the target.
    for (const { time, state, unmapped } of own) if (unmapped?.missed === undefined) see(time, state);
  }
}

export async function replayMetric(rule: RuleOf<"metric">, ask: Ask, replay: Replay): Promise<void> {
  const { timeline, from, to } = replay;
  const { metric, above, below } = rule;
  const [limit, breach] =
    above === undefined ? [`below ${below ?? ""}`, `<${below ?? ""}`] : [`above ${above}`, `>${above}`];
  const checks = await coveredChecks(ask, rule.match ?? "", replay);
  const breached = await namesFound(checks, async (names) => {
    const filters = `service_name:${names} metrics.${metric}:${breach} ${between(from, to)}`;
    const query = `in:services ${filters} stats:"count() as results by service_name"`;
    return (await ask({ query, limit: MAX_PAGE_SIZE })).results.map((row) => String(row.service_name));
  });

  if (breached.size === 0) {
    const { results } = await ask({
      query: `in:services has:metrics.${metric} ${between(from, to)}`,
      limit: 1,
    });
    if (results.length === 0) replay.notes.add(`No result in this time has the metric ${metric}.`);
  }

  const suspects = checks.filter(({ name }) => breached.has(name));
  for await (const { check, samples } of samplesOf(ask, suspects, metric, replay)) {
    const instance = about(check, `${metric} of ${check.name} is ${limit}`);
    for (const { timestamp, value } of samples) {
      if (value === null) continue;
      const zone = zoneOf(rule, value);
      if (zone === "clear") timeline.clears(timestamp, instance.key);
      else timeline.holds(timestamp, { ...instance, holding: zone === "holding" });
    }
  }
}
