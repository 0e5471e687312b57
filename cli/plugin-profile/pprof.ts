import { gzipSync } from "node:zlib";
import * as pprof from "pprof-format";
import type { Sample } from "../../agent/plugins/sandbox/sampler.ts";
import { getOrAdd } from "../../shared/collections.ts";

type Measure = readonly [type: string, unit: string];
/** What a sample's count and its amount are. */
export type Measures = readonly [count: Measure, amount: Measure];

const MODULE_ID = 1;

/** A gzipped profile, in which each function is one location. */
export function encodeProfile(samples: readonly Sample[], measures: Measures, title: string): Buffer {
  const stringTable = new pprof.StringTable();
  const ids = new Map<string, number>();
  const sample = samples.map(({ stack, count, amount }) => ({
    locationId: stack.map((name) => getOrAdd(ids, name, () => ids.size + 1)),
    value: [count, amount],
  }));
  const sampleType = measures.map(([type, unit]) => ({
    type: stringTable.dedup(type),
    unit: stringTable.dedup(unit),
  }));
  const profile = new pprof.Profile({
    stringTable,
    sampleType,
    sample,
    // It has its names already, so pprof looks for no program to take them from.
    mapping: [{ id: MODULE_ID, filename: stringTable.dedup(title), hasFunctions: true }],
    location: [...ids.values()].map((id) => ({ id, mappingId: MODULE_ID, line: [{ functionId: id }] })),
    function: [...ids].map(([name, id]) => ({
      id,
      name: stringTable.dedup(name),
      systemName: stringTable.dedup(name),
    })),
    timeNanos: BigInt(Date.now()) * 1_000_000n,
  });
  return gzipSync(profile.encode());
}
