import { LRUCache } from "lru-cache";
import type { Call } from "../../shared/cluster/call.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import type { OutputOf } from "../../shared/contracts/action.ts";
import { checks } from "../../shared/contracts/checks.ts";
import { getInterfaceHistory } from "../../shared/contracts/device-metrics.ts";
import { durationMs } from "../../shared/contracts/duration.ts";
import { codeOf } from "../../shared/contracts/errors.ts";
import {
  getActivity,
  getHistory,
  getThroughput,
  getUptime,
  listResults,
} from "../../shared/contracts/results.ts";
import { uptimePercent } from "../../shared/uptime.ts";
import { queryActivity } from "./activity.ts";
import { queryInterface } from "./counters/history.ts";
import { queryResults } from "./result-list.ts";
import { pendingHours } from "./rollups.ts";
import { querySeries, type Point, type SeriesQuery } from "./series.ts";
import { steppedSpan, toTime, wholeSpan, type Span } from "./spans.ts";

const NO_SLOTS = { ok: 0, warning: 0, critical: 0, unknown: 0, missed: 0 };
/** An answer is reused for this many times what it took, which bounds the share of CPU that wall screens get. */
const REUSE_FACTOR = 20;

function framed<P>(span: Span, points: P[]): Omit<OutputOf<typeof getHistory>, "points"> & { points: P[] } {
  return { from: toTime(span.from), to: toTime(span.to), step_seconds: span.stepMs / 1000, points };
}

export function readHandlers({ clickhouse, rpc, settings }: ServiceContext): Handler[] {
  const retentionMs = durationMs(settings.resultRetention);

  /** Results can be read while no scheduler is there to ask. */
  async function requireCheck(call: Call, name: string): Promise<void> {
    await rpc(checks.actions.get, { name }, { origin: call.origin }).catch((error: unknown) => {
      if (codeOf(error) === "not_found") throw error;
    });
  }

  async function pointsOf(call: Call, name: string, span: Span): Promise<Point[]> {
    await requireCheck(call, name);
    const pending = span.hourly ? await call.read(pendingHours) : [];
    return querySeries(clickhouse, { tenant: call.tenant, name, span, pending });
  }

  const throughputs = new LRUCache<string, OutputOf<typeof getThroughput>, SeriesQuery>({
    max: 1000,
    ttl: 1,
    fetchMethod: async (_key, _stale, { context: query, options }) => {
      const startedAt = performance.now();
      const points = await querySeries(clickhouse, query);
      options.ttl = Math.ceil(REUSE_FACTOR * (performance.now() - startedAt));
      return framed(query.span, points);
    },
  });

  return [
    handle(getInterfaceHistory, async ({ uid, interface: name, range, points }, call) => {
      const span = steppedSpan(Date.now(), durationMs(range), points, retentionMs);
      const pending = span.hourly ? await call.read(pendingHours) : [];
      return framed(
        span,
        await queryInterface(clickhouse, { tenant: call.tenant, uid, name, span, pending }),
      );
    }),
    handle(listResults, async (input, call) => {
      await requireCheck(call, input.name);
      return queryResults(clickhouse, call.tenant, input);
    }),

    handle(getUptime, async ({ name, range }, call) => {
      const span = wholeSpan(Date.now(), durationMs(range));
      const [counts = NO_SLOTS] = await pointsOf(call, name, span);
      return {
        from: toTime(span.from),
        to: toTime(span.to),
        uptime_percent: uptimePercent(counts),
        ...counts,
      };
    }),

    handle(getHistory, async ({ name, range, points }, call) => {
      const span = steppedSpan(Date.now(), durationMs(range), points, retentionMs);
      return framed(span, await pointsOf(call, name, span));
    }),

    handle(getActivity, ({ names }, call) => queryActivity(clickhouse, call.tenant, names)),

    handle(getThroughput, ({ partition, range, points }, { tenant }) => {
      const span = steppedSpan(Date.now(), durationMs(range), points, retentionMs);
      const key = JSON.stringify([tenant, partition, range, points]);
      return throughputs.forceFetch(key, { context: { tenant, partition, span, pending: [] } });
    }),
  ];
}
