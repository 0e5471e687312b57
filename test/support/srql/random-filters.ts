import { BlockList, isIPv4 } from "node:net";
import fc from "fast-check";
import type { Row } from "./engines.ts";
import { NOW, iso } from "./rows.ts";
import type { Model, ModelField } from "./samples.ts";

/** A piece of a query, with what it means in plain JavaScript. Nothing here comes from the parser or compiler. */
export type Clause = { text: string; keeps: (row: Row, negationKeepsNull?: boolean) => boolean };
type ValueTest = { text: string; passes: (value: any) => boolean };

export function valueOf(model: Model, name: string, row: Row): any {
  return model.fields[name]!.get ? model.fields[name]!.get(row) : row[name];
}

export function asNumber(value: any): number | null {
  if (typeof value !== "string") return value === null ? null : Number(value);
  return /^-?(\d+\.?\d*|\.\d+)(e\d)?$/.test(value) ? Number(value) : null;
}

/** A text that sorts as the address does: its family, then its bytes in hex. */
export function addressKey(address: string): string {
  if (isIPv4(address)) return `4${Buffer.from(address.split(".").map(Number)).toString("hex")}`;
  const [head = [], tail = []] = address.split("::").map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail];
  return `6${groups.map((group) => group.padStart(4, "0")).join("")}`;
}

export const OPERATORS: Record<string, (a: any, b: any) => boolean> = {
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
};

const quoted = (value: unknown): string => `"${String(value).replace(/["\\]/g, "\\$&")}"`;
const bareMac = (mac: string): string => mac.replaceAll(":", "");

function like(pattern: string[], text: string[]): boolean {
  const [first, ...rest] = pattern;
  if (first === undefined) return text.length === 0;
  if (first === "%") return like(rest, text) || (text.length > 0 && like(pattern, text.slice(1)));
  return text.length > 0 && (first === "_" || first === text[0]) && like(rest, text.slice(1));
}

function equalities({ kind, values, needsAll }: ModelField): fc.Arbitrary<ValueTest> {
  const spell = (value: any): string =>
    quoted(kind === "mac" ? value.toUpperCase().replaceAll(":", "-") : value);
  const nonEmpty = values.filter((value) => value !== "");
  const list = fc
    .shuffledSubarray(nonEmpty, { minLength: 1, maxLength: Math.min(nonEmpty.length, 8) })
    .map((items) => ({ items, text: `(${items.map(spell).join(", ")})` }));
  const single = fc
    .constantFrom(...values.filter((value) => !/%|^>/.test(value)))
    .map((value) => ({ items: [value], text: spell(value) }));
  return fc.oneof(single, list).map(({ items, text }) => ({
    text,
    passes: (value) =>
      kind === "members"
        ? items[needsAll ? "every" : "some"]((item) => value.includes(item))
        : items.includes(value),
  }));
}

function patterns({ kind, values }: ModelField): fc.Arbitrary<ValueTest> {
  const spell = (value: any): string => (kind === "mac" ? bareMac(value) : String(value));
  const edit = fc.tuple(fc.nat(12), fc.constantFrom("%", "_", "%"), fc.nat(4));
  return fc
    .tuple(fc.constantFrom(...values), fc.array(edit, { maxLength: 2 }), fc.boolean())
    .map(([value, edits, shout]) => {
      const letters = [...spell(value)];
      for (const [at, wildcard, length] of edits) letters.splice(at, wildcard === "_" ? 1 : length, wildcard);
      if (!letters.includes("%")) letters.push("%");
      const pattern = letters.join("").replace(/^>/, "_");
      const matches = (each: any) => like([...pattern.toLowerCase()], [...spell(each).toLowerCase()]);
      return {
        text: quoted(shout ? pattern.toUpperCase() : pattern),
        passes: (stored) => (kind === "members" ? stored.some(matches) : matches(stored)),
      };
    });
}

function comparisons({ kind, values, ranked, isKey }: ModelField): fc.Arbitrary<ValueTest> {
  const bounds = isKey ? [-2.5, 0.5, 7, 12] : values;
  return fc
    .tuple(fc.constantFrom(...Object.keys(OPERATORS)), fc.constantFrom(...bounds))
    .map(([sign, bound]) => ({
      text: `${sign}${bound}`,
      passes(value) {
        const holds = OPERATORS[sign]!;
        if (ranked) return holds(values.indexOf(value), values.indexOf(bound));
        if (kind === "ip")
          return isIPv4(value) === isIPv4(bound) && holds(addressKey(value), addressKey(bound));
        return isKey ? asNumber(value) !== null && holds(asNumber(value), bound) : holds(value, bound);
      },
    }));
}

function isInNetwork(address: string, network: string, prefix: number): boolean {
  const family = isIPv4(network) ? "ipv4" : "ipv6";
  const block = new BlockList();
  block.addSubnet(network, prefix, family);
  return isIPv4(address) === isIPv4(network) && block.check(address, family);
}

function addressRanges({ values }: ModelField): fc.Arbitrary<ValueTest> {
  const address = fc.constantFrom(...values);
  const cidr = fc.tuple(address, fc.constantFrom(0, 8, 23, 24, 25, 31, 32)).map(([network, prefix]) => ({
    text: `${network}/${prefix}`,
    passes: (value: string) => isInNetwork(value, network, prefix),
  }));
  const range = fc
    .tuple(address, address)
    .filter(([from, to]) => isIPv4(from) === isIPv4(to) && addressKey(from) <= addressKey(to))
    .map(([from, to]) => ({
      text: `${from}-${to}`,
      passes: (value: string) => addressKey(from) <= addressKey(value) && addressKey(value) <= addressKey(to),
    }));
  return fc.oneof(cidr, range);
}

function filtersOn(model: Model, name: string): fc.Arbitrary<Clause> {
  const field = model.fields[name]!;
  const { kind, ranked, isKey, keepsNull } = field;
  const forms = [
    equalities(field),
    ...(["text", "ip", "mac", "members", "integer"].includes(kind) ? [patterns(field)] : []),
    ...(["number", "integer", "time", "ip"].includes(kind) || ranked || isKey ? [comparisons(field)] : []),
    ...(kind === "ip" ? [addressRanges(field)] : []),
  ];
  const filter = fc.tuple(fc.oneof(...forms), fc.boolean()).map(([{ text, passes }, negated]): Clause => ({
    text: `${negated ? "!" : ""}${name}:${text}`,
    keeps(row, negationKeepsNull) {
      const value = valueOf(model, name, row);
      return value === null ? negated && Boolean(keepsNull || negationKeepsNull) : passes(value) !== negated;
    },
  }));
  const presence = fc.boolean().map((negated): Clause => ({
    text: `${negated ? "!" : ""}has:${name}`,
    keeps(row) {
      const value = valueOf(model, name, row);
      return (kind === "members" ? value.length > 0 : value !== null) !== negated;
    },
  }));
  return fc.oneof({ arbitrary: filter, weight: 8 }, { arbitrary: presence, weight: 1 });
}

export function filters(model: Model): fc.Arbitrary<Clause> {
  return fc.oneof(...Object.keys(model.fields).map((name) => filtersOn(model, name)));
}

export function windows(model: Model): fc.Arbitrary<Clause> {
  const hour = 3_600_000;
  const spans: [string, number, number][] = [
    ["last_60s", NOW - 60_000, NOW],
    ["last-15m", NOW - hour / 4, NOW],
    ['"Last 1 Hour"', NOW - hour, NOW],
    ["36h", NOW - 36 * hour, NOW],
    ["last7d", NOW - 168 * hour, NOW],
    ["today", NOW - 12 * hour, NOW],
    ["yesterday", NOW - 36 * hour, NOW - 12 * hour],
    ["[2026-03-10 07:00:00,2026-03-10T13:59:00+02:00]", NOW - 5 * hour, NOW - 60_000],
    ["[2026-03-09T12:00:00Z,]", NOW - 24 * hour, NOW],
    ["[,2026-03-10T10:59:59.999Z]", 0, NOW - hour - 1],
  ];
  return fc.constantFrom(...spans).map(([text, from, to]) => ({
    text: `time:${text}`,
    keeps: (row) => iso(from) <= row[model.time] && row[model.time] <= iso(to),
  }));
}
