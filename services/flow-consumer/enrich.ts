import { setImmediate } from "node:timers/promises";
import type { Column, Values } from "../../shared/clickhouse/native.ts";
import { TWO_32 } from "../../shared/clickhouse/row-binary.ts";
import type { Arena } from "./arena.ts";
import type { FlowBatch, Source } from "./batch.ts";
import { APP_NAMES, appOf } from "./enrichment/apps.ts";
import type { PlaceDatabase } from "./enrichment/places.ts";
import type { KnownExporter, Surroundings } from "./enrichment/surroundings.ts";

// Each function here goes over whole columns, and makes no object for a flow.

export type Setting = Surroundings &
  Readonly<{
    tenant: string;
    partition: string;
    databases: readonly PlaceDatabase[];
    /** With `firstRow`, what tells these flows from all others of the tenant. */
    block: number;
    firstRow: number;
  }>;

type Added = Record<string, Column>;

/** By whether the source, and then the destination, is in the partition's own networks. */
const DIRECTIONS = ["unknown", "ingress", "egress", "bidirectional"];
/** What an exporter with room for 16 bits puts for a larger number (RFC 6793). */
const AS_TRANS = 23_456;

/** The same places in as few bytes as hold them. Each byte is copied four times on its way into ClickHouse. */
function narrowed(places: Values, count: number, arena: Arena): Values {
  const Type = count <= 2 ** 8 ? Uint8Array : count <= 2 ** 16 ? Uint16Array : Uint32Array;
  if (places instanceof Type) return places;
  const narrow = arena.take<Values>(Type, places.length);
  narrow.set(places);
  return narrow;
}

/** Numbers the things that some rows refer to, from 1. */
class Numbering<Thing> {
  readonly #numbers = new Map<Thing, number>();

  of(thing: Thing): number {
    let number = this.#numbers.get(thing);
    if (number === undefined) this.#numbers.set(thing, (number = this.#numbers.size + 1));
    return number;
  }

  /** A column for each text of theirs, unless no row refers to any. */
  columns(places: Values, arena: Arena, texts: Record<string, (thing: Thing) => string>): Added {
    const things = [...this.#numbers.keys()];
    if (things.length === 0) return {};
    const values = narrowed(places, things.length + 1, arena);
    return Object.fromEntries(
      Object.entries(texts).map(([name, textOf]) => [name, { values, keys: ["", ...things.map(textOf)] }]),
    );
  }
}

function settleRates(batch: FlowBatch, exporters: readonly KnownExporter[]): void {
  const [origins, rates] = [batch.values("origin"), batch.values("sampling_rate")];
  const forced = exporters.map(({ spec }) => spec?.sampling_rate ?? 0);
  const usual = exporters.map(({ spec }) => spec?.default_sampling_rate ?? 1);
  for (let row = 0; row < origins.length; row++) {
    const origin = origins[row] ?? 0;
    rates[row] = (forced[origin] ?? 0) || (rates[row] ?? 0) || (usual[origin] ?? 1);
  }
}

function identity({ rows, arena }: FlowBatch, { tenant, partition, block, firstRow }: Setting): Added {
  const [first, numbers] = [arena.take(Uint8Array, rows), arena.take(Uint32Array, rows)];
  for (let row = 0; row < rows; row++) numbers[row] = firstRow + row;
  return {
    tenant: { keys: [tenant], values: first },
    partition: { keys: [partition], values: first },
    block: { type: "UInt32", values: arena.take(Uint32Array, rows).fill(block) },
    row: { type: "UInt32", values: numbers },
  };
}

function senders(batch: FlowBatch, exporters: readonly KnownExporter[]): Added {
  const values = narrowed(batch.values("origin"), exporters.length, batch.arena);
  const each = (textOf: (source: Source) => string): Column => ({ values, keys: batch.sources.map(textOf) });
  return {
    agent: each(({ agent }) => agent),
    source_address: each(({ origin }) => origin[0]),
    sampler_address: each(({ origin }) => origin[1]),
    flow_source: each(({ origin }) => origin[2]),
    exporter_name: { values, keys: exporters.map(({ name }) => name) },
    exporter_uid: { values, keys: exporters.map(({ deviceUid }) => deviceUid) },
  };
}

function ports(batch: FlowBatch, side: "in" | "out", exporters: readonly KnownExporter[]): Added {
  if (exporters.every((exporter) => exporter.ports.size === 0)) return {};
  const { rows, arena } = batch;
  const [origins, indexes] = [batch.values("origin"), batch.values(`${side}_if`)];
  const [places, speeds] = [arena.take(Uint32Array, rows), arena.take(Uint32Array, 2 * rows)];
  const names = new Numbering<string>();
  for (let row = 0; row < rows; row++) {
    const port = exporters[origins[row] ?? 0]?.ports.get(indexes[row] ?? 0);
    if (!port) continue;
    places[row] = names.of(port.name);
    speeds[2 * row] = port.speedBps;
    speeds[2 * row + 1] = port.speedBps / TWO_32;
  }
  return {
    ...names.columns(places, arena, { [`${side}_if_name`]: String }),
    [`${side}_if_speed_bps`]: { type: "UInt64", values: speeds },
  };
}

/** The first database that knows the country gives it, and likewise the AS. */
function whereabouts(batch: FlowBatch, side: "src" | "dst", { databases }: Setting): Added {
  if (databases.length === 0) return {};
  const { rows, arena } = batch;
  const [words, numbers] = [batch.addresses(`${side}_ip`), batch.values(`${side}_as`)];
  const [countries, places] = [arena.take(Uint16Array, rows), arena.take(Uint32Array, rows)];
  const names = new Numbering<string>();
  for (const database of databases) {
    for (let row = 0; row < rows; row++) {
      const { country, asn, asName } = database.find(words, 4 * row);
      if (countries[row] === 0) countries[row] = country;
      if (asn === 0 || places[row] !== 0) continue;
      // A router's own BGP table knows better than a file.
      if (numbers[row] !== 0 && numbers[row] !== AS_TRANS && numbers[row] !== asn) continue;
      numbers[row] = asn;
      places[row] = names.of(asName);
    }
  }
  return {
    [`${side}_country`]: { type: "FixedString(2)", values: countries },
    ...names.columns(places, arena, { [`${side}_as_name`]: String }),
  };
}

function hosts(batch: FlowBatch, side: "src" | "dst", { devices }: Setting): Added {
  const [words, values] = [batch.addresses(`${side}_ip`), batch.arena.take(Uint32Array, batch.rows)];
  const [seen, numbers] = [new Numbering<number>(), batch.arena.take(Int32Array, devices.entries.length + 1)];
  for (let row = 0; row < values.length; row++) {
    const found = devices.find(words, 4 * row);
    if (found !== 0) values[row] = numbers[found] ||= seen.of(found);
  }
  return seen.columns(values, batch.arena, {
    [`${side}_device_uid`]: (found) => devices.entries[found - 1]?.uid ?? "",
    [`${side}_hostname`]: (found) => devices.entries[found - 1]?.hostname ?? "",
  });
}

function directions(batch: FlowBatch, { networks }: Setting): Added {
  const [sources, destinations] = [batch.addresses("src_ip"), batch.addresses("dst_ip")];
  const values = batch.arena.take(Uint8Array, batch.rows);
  for (let row = 0; row < values.length; row++)
    values[row] = (networks.has(sources, 4 * row) ? 2 : 0) + (networks.has(destinations, 4 * row) ? 1 : 0);
  return { direction: { keys: DIRECTIONS, values } };
}

function apps(batch: FlowBatch): Added {
  const [srcPorts, dstPorts] = [batch.values("src_port"), batch.values("dst_port")];
  const [protocols, values] = [batch.values("protocol"), batch.arena.take(Uint8Array, batch.rows)];
  for (let row = 0; row < values.length; row++)
    values[row] = appOf(protocols[row] ?? 0, srcPorts[row] ?? 0, dstPorts[row] ?? 0);
  return { app: { keys: APP_NAMES, values } };
}

/** The columns of the table `flows`. */
export async function enrich(batch: FlowBatch, setting: Setting): Promise<Map<string, Column>> {
  const exporters = batch.sources.map(({ origin }) => setting.exporterOf(origin));
  settleRates(batch, exporters);
  const steps = [
    (): Added => ({ ...identity(batch, setting), ...senders(batch, exporters), ...apps(batch) }),
    (): Added => ({ ...ports(batch, "in", exporters), ...ports(batch, "out", exporters) }),
    (): Added => directions(batch, setting),
    (): Added => whereabouts(batch, "src", setting),
    (): Added => whereabouts(batch, "dst", setting),
    (): Added => ({ ...hosts(batch, "src", setting), ...hosts(batch, "dst", setting) }),
  ];
  const added: Added = {};
  for (const step of steps) {
    Object.assign(added, step());
    // In `up` this process also schedules checks.
    await setImmediate();
  }
  const columns = new Map([...batch.columns(), ...Object.entries(added)]);
  columns.delete("origin");
  return columns;
}
