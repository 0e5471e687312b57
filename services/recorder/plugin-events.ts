import { crc32 } from "node:zlib";
import { LRUCache } from "lru-cache";
import type { RunResult } from "../../shared/bus/results.ts";
import { readReport, type PluginEvent } from "../../shared/contracts/plugin-report.ts";
import type { Change } from "../../shared/events/event.ts";
import type { Arrival } from "./result-rows.ts";

/** ClickHouse refuses an insert that spans too many days, and an agent's word on the time is not enough. */
const MAX_DISTANCE_MS = 86_400_000;

/** The events of one block of results. Until `commit`, the block can be read again with the same outcome. */
export type EventBlock = Readonly<{
  changes: readonly Change[];
  see: (arrival: Arrival, result: RunResult) => void;
  commit: () => void;
}>;

function keyOf({ severity, condition, message }: PluginEvent): number {
  return crc32(`${severity} ${condition ?? message}`);
}

/** A plugin remembers nothing, and so repeats an event in each run for as long as it holds. Only the first is kept. */
export class PluginEvents {
  /** What each check's last run told of. */
  readonly #told = new LRUCache<number, readonly number[]>({ max: 100_000 });

  begin(): EventBlock {
    const changes: Change[] = [];
    const told = new Map<number, readonly number[]>();
    return {
      changes,
      see: ({ tenant, partition }, { check_id, check, slot, status, agent, device_uid, report }) => {
        const { events = [], version } = readReport(report) ?? {};
        // A run that crashed or timed out has not said that they are over.
        if (status === "UNKNOWN" && events.length === 0) return;
        const before = told.get(check_id) ?? this.#told.get(check_id);
        if (before ?? events.length > 0) told.set(check_id, events.map(keyOf));
        for (const { time, severity, message, condition } of events.filter(
          (each) => !before?.includes(keyOf(each)),
        )) {
          const about = { tenant, partition, check, agent, device_uid, name: condition ?? check };
          const at = Math.abs(time - slot) < MAX_DISTANCE_MS ? time : slot;
          const details = { condition_key: condition, version };
          changes.push({ ...about, subject: "plugin", state: status, time: at, severity, message, details });
        }
      },
      commit: () => {
        for (const [id, keys] of told) this.#told.set(id, keys.length > 0 ? keys : undefined);
      },
    };
  }
}
