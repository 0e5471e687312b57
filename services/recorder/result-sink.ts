import type { JsMsg } from "nats";
import { decode } from "../../shared/bus/bus.ts";
import { resultsMessage } from "../../shared/bus/results.ts";
import { BACKFILL, RESULTS, type StreamGroup } from "../../shared/bus/streams.ts";
import { RowBinaryWriter } from "../../shared/clickhouse/row-binary.ts";
import { Sink, type Block } from "../../shared/clickhouse/sink.ts";
import type { ServiceContext } from "../../shared/cluster/service.ts";
import { getOrAdd } from "../../shared/collections.ts";
import { noteStates } from "../../shared/contracts/checks.ts";
import { recordEvents } from "../../shared/events/outbox.ts";
import { PluginEvents } from "./plugin-events.ts";
import { RESULTS_TABLE, writeResult } from "./result-rows.ts";
import { hourOf, markPending } from "./rollups.ts";
import { StateTracker } from "./state-tracker.ts";

/** A lane with nothing but healthy polls can wait longer, which saves two inserts in three. */
const QUIET_SPACING_MS = 3000;
const MANY_POLLS = 8;

function createSink(context: ServiceContext, stream: StreamGroup, setsStatus: boolean): Sink {
  const { rpc, notify, meter } = context;
  const stored = meter.counter({
    name: "rookery_results_stored_total",
    help: "Results written to ClickHouse",
  });
  const missed = meter.counter({
    name: "rookery_slots_missed_total",
    help: "Slots recorded as missed",
    labelNames: ["reason"],
  });

  function toBlock(messages: readonly JsMsg[], states: StateTracker, plugins: PluginEvents): Block {
    const rows = new RowBinaryWriter();
    const hours = new Map<string, Set<number>>();
    const missedBy = new Map<string, number>();
    const events = plugins.begin();
    let [results, polls, unreadable] = [0, 0, 0];

    for (const message of messages) {
      const batch = decode(resultsMessage, message);
      if (!batch) {
        unreadable += 1;
        continue;
      }
      const { tenant, partition, items } = batch;
      const arrival = { tenant, partition, receivedAt: Math.floor(message.info.timestampNanos / 1e6) };
      const hoursOfTenant = getOrAdd(hours, tenant, () => new Set());
      results += items.length;
      for (const result of items) {
        writeResult(rows, arrival, result);
        if (setsStatus) states.see(tenant, result);
        if (result.report !== undefined) events.see(arrival, result);
        if (result.type === "snmp_device" && result.status === "OK") polls += 1;
        hoursOfTenant.add(hourOf(result.slot));
        if (result.missed) missedBy.set(result.missed, (missedBy.get(result.missed) ?? 0) + 1);
      }
    }

    return {
      inserts: [{ into: RESULTS_TABLE, rows: rows.bytes }],
      unreadable,
      spacingMs: polls === results && polls >= MANY_POLLS ? QUIET_SPACING_MS : undefined,
      afterInsert: () => states.flush((tenant, changes) => rpc(noteStates, { tenant, changes })),
      withPosition: async (tx) => {
        await markPending(tx, hours);
        await recordEvents(tx, events.changes);
      },
      afterCommit: () => {
        events.commit();
        stored.inc(results);
        for (const [reason, count] of missedBy) missed.inc({ reason }, count);
        for (const tenant of hours.keys()) notify(tenant, ["results"]);
      },
    };
  }

  return new Sink(
    {
      service: "recorder",
      stream,
      spacingMs: 1000,
      openLane: () => {
        const [states, plugins] = [new StateTracker(), new PluginEvents()];
        return (messages) => toBlock(messages, states, plugins);
      },
    },
    context,
  );
}

export function createResultSink(context: ServiceContext): Sink {
  return createSink(context, RESULTS, true);
}

/** Each of these results has a newer one, or soon will, so it is only history. */
export function createBackfillSink(context: ServiceContext): Sink {
  return createSink(context, BACKFILL, false);
}
