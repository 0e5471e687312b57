import fc from "fast-check";
import type { Row } from "./engines.ts";
import { OPERATORS, addressKey, asNumber, filters, valueOf, windows, type Clause } from "./random-filters.ts";
import { iso } from "./rows.ts";
import type { Model, ModelField } from "./samples.ts";

/** A query, and its rows as plain JavaScript works them out. */
export type Case = { query: string; want: Row[] };
type SortKey = { get: (row: Row) => any; field?: ModelField | undefined; descending: boolean };
type Measure = { text: string; of: (rows: Row[]) => any; field?: ModelField; isExact: boolean };

function compare(a: any, b: any, field?: ModelField): number {
  if (field?.kind === "ip") return compare(addressKey(a), addressKey(b));
  if (field?.ranked) return field.values.indexOf(a) - field.values.indexOf(b);
  return typeof a === "string" ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : Math.sign(a - b);
}

function sorted(rows: readonly Row[], keys: readonly SortKey[]): Row[] {
  return rows.toSorted((left, right) => {
    for (const { get, field, descending } of keys) {
      const [a, b] = [get(left), get(right)];
      const [lacksA, lacksB] = [a, b].map(
        (each) => each === null || (field?.ranked && !field.values.includes(each)),
      );
      const order =
        lacksA || lacksB ? Number(!!lacksA) - Number(!!lacksB) : compare(a, b, field) * (descending ? -1 : 1);
      if (order !== 0) return order;
    }
    return 0;
  });
}

const namesOf = (model: Model, test: (field: ModelField) => unknown = () => true): string[] =>
  Object.keys(model.fields).filter((name) => test(model.fields[name]!));
const isSingle = ({ kind }: ModelField) => kind !== "members";
const isNumeric = ({ kind, isKey }: ModelField) => isKey || ["number", "integer", "boolean"].includes(kind);
const sum = (values: number[]) => values.reduce((total, each) => total + each, 0);
const join = (...parts: unknown[]) => parts.flat().filter(Boolean).join(" ");

function percentile(values: number[], percent: number): number {
  const ordered = values.toSorted((a, b) => a - b);
  const place = ((ordered.length - 1) * percent) / 100;
  const [below, above] = [ordered[Math.floor(place)]!, ordered[Math.ceil(place)]!];
  return below + (above - below) * (place % 1);
}

const ARITHMETIC: Record<string, (values: number[]) => number> = {
  sum,
  avg: (values) => sum(values) / values.length,
  median: (values) => percentile(values, 50),
  p0: (values) => percentile(values, 0),
  p95: (values) => percentile(values, 95),
  "p99.9": (values) => percentile(values, 99.9),
  p100: (values) => percentile(values, 100),
};

function scopes(model: Model, needsWindow = false): fc.Arbitrary<Clause[]> {
  const window = fc.array(windows(model), { minLength: Number(needsWindow), maxLength: 1 });
  return fc.tuple(fc.array(filters(model), { maxLength: 2 }), window).map((both) => both.flat());
}

function within(model: Model, scope: Clause[], negationKeepsNull = false): Row[] {
  return model.rows.filter((row) => scope.every(({ keeps }) => keeps(row, negationKeepsNull)));
}

const textOf = (model: Model, scope: Clause[]) =>
  join(
    `in:${model.entity}`,
    scope.map(({ text }) => text),
  );

export function rowQueries(model: Model): fc.Arbitrary<Case> {
  const sorts = fc.array(fc.tuple(fc.constantFrom(...namesOf(model, isSingle)), fc.boolean()), {
    maxLength: 3,
  });
  return fc.tuple(scopes(model), sorts).map(([scope, sort]) => ({
    query: join(
      textOf(model, scope),
      sort.map(([name, descending]) => `sort:${name}${descending ? "" : ":asc"}`),
    ),
    want: sorted(
      within(model, scope),
      [...sort, ...model.order(sort)].map(([name, descending]) => ({
        get: (row) => valueOf(model, name, row),
        field: model.fields[name],
        descending,
      })),
    ),
  }));
}

function measures(model: Model): fc.Arbitrary<Measure> {
  const present = (name: string, rows: Row[]) =>
    rows.map((row) => valueOf(model, name, row)).filter((value) => value !== null);
  const counts = namesOf(model, isSingle).flatMap((name): Measure[] => [
    { text: `count(${name})`, of: (rows) => present(name, rows).length, isExact: true },
    { text: `count_distinct(${name})`, of: (rows) => new Set(present(name, rows)).size, isExact: true },
  ]);
  const extremes = namesOf(model, (field) => isSingle(field) && field.kind !== "boolean").flatMap((name) =>
    ["min", "max"].map((end): Measure => {
      const field = model.fields[name]!;
      const ordered = (rows: Row[]) => present(name, rows).sort((a, b) => compare(a, b, field));
      return {
        text: `${end}(${name})`,
        of: (rows) => ordered(rows).at(end === "min" ? 0 : -1) ?? null,
        field,
        isExact: true,
      };
    }),
  );
  const arithmetic = namesOf(model, isNumeric).flatMap((name) =>
    Object.entries(ARITHMETIC).map(([reducer, reduce]): Measure => ({
      text: `${reducer}(${name})`,
      of(rows) {
        const numbers = present(name, rows).flatMap((value) => asNumber(value) ?? []);
        return numbers.length > 0 ? reduce(numbers) : null;
      },
      isExact: false,
    })),
  );
  const collected = namesOf(model, ({ kind }) => kind === "text").map((name): Measure => ({
    text: `group_uniq_array(${name})`,
    of: (rows) => [...new Set(present(name, rows))].sort((a, b) => compare(a, b)),
    isExact: false,
  }));
  const tested = namesOf(model, ({ kind }) => kind === "number" || kind === "integer").flatMap((name) =>
    Object.entries(OPERATORS).map(([sign, holds]): Measure => ({
      text: `sum(if(${name} ${sign} 1, 1, 0))`,
      of: (rows) => present(name, rows).filter((value) => holds(value, 1)).length,
      isExact: true,
    })),
  );
  return fc.oneof(
    ...[counts, extremes, arithmetic, collected, tested].map((each) => fc.constantFrom(...each)),
  );
}

function groupsOf(model: Model, rows: Row[], by: string[]): [keys: any[], rows: Row[]][] {
  if (by.length === 0) return [[[], rows]];
  const placed = rows.flatMap((row) =>
    by
      .reduce<any[][]>(
        (partial, name) => {
          const { kind, nullGroup = null } = model.fields[name]!;
          const value = valueOf(model, name, row) ?? nullGroup;
          return partial.flatMap((keys) =>
            (kind === "members" ? value : [value]).map((each: any) => [...keys, each]),
          );
        },
        [[]],
      )
      .map((keys) => ({ keys, row })),
  );
  return [...Map.groupBy(placed, ({ keys }) => JSON.stringify(keys)).values()].map((group) => [
    group[0]!.keys,
    group.map(({ row }) => row),
  ]);
}

const byColumn = (name: string, descending: boolean, field?: ModelField): SortKey => ({
  get: (row) => row[name],
  field,
  descending,
});

export function statsQueries(model: Model): fc.Arbitrary<Case> {
  const groupings = fc
    .shuffledSubarray(namesOf(model), { maxLength: 2 })
    .filter((by) => by.filter((name) => !isSingle(model.fields[name]!)).length < 2);
  const having = fc.option(
    fc.tuple(fc.constantFrom(...Object.keys(OPERATORS)), fc.integer({ min: 1, max: 4 })),
    { freq: 2 },
  );
  return fc
    .tuple(
      scopes(model),
      fc.array(measures(model), { maxLength: 3 }),
      groupings,
      having,
      fc.nat(5),
      fc.boolean(),
    )
    .map(([scope, asked, by, test, sortIndex, descending]) => {
      // Sums of fractions differ in their last digits, so only the exact columns are sorted by.
      const sortable = [
        ...by.map((name) => ({ name, field: model.fields[name] })),
        ...asked.flatMap(({ isExact, field }, index) => (isExact ? [{ name: `m${index}`, field }] : [])),
      ];
      const sort = sortable[sortIndex];
      const rows = groupsOf(model, within(model, scope, model.groupsKeepNull && by.length > 0), by)
        .map(([keys, members]) => ({
          ...Object.fromEntries(by.map((name, index) => [name, keys[index]])),
          n: members.length,
          ...Object.fromEntries(asked.map(({ of }, index) => [`m${index}`, of(members)])),
        }))
        .filter(({ n }) => !test || OPERATORS[test[0]]!(n, test[1]));
      const expression = ["count() as n", ...asked.map(({ text }, index) => `${text} as m${index}`)].join(
        ", ",
      );
      return {
        query: join(
          textOf(model, scope),
          `stats:"${join(expression, by.length > 0 && `by ${by.join(", ")}`)}"`,
          test && `having:n${test.join("")}`,
          sort && `sort:${sort.name}:${descending ? "desc" : "asc"}`,
        ),
        want: sorted(rows, [
          sort ? byColumn(sort.name, descending, sort.field) : byColumn("n", true),
          ...by.map((name) => byColumn(name, false, model.fields[name])),
        ]),
      };
    });
}

/** Each row with its change per second since the one before it in its stored series and its line of the chart. */
function withRates(model: Model, rows: Row[], name: string, series: string | null): Row[] {
  const lineOf = (row: Row) =>
    JSON.stringify([row[model.history!.series], series && valueOf(model, series, row)]);
  return [...Map.groupBy(sorted(rows, [byColumn(model.time, false)]), lineOf).values()].flatMap((line) =>
    line.slice(1).flatMap((row, index) => {
      const rise = valueOf(model, name, row) - valueOf(model, name, line[index]!);
      const seconds = (Date.parse(row[model.time]) - Date.parse(line[index]![model.time])) / 1000;
      return rise < 0 ? [] : [{ ...row, rate: rise / seconds }];
    }),
  );
}

export function bucketQueries(model: Model): fc.Arbitrary<Case> {
  const reducers: typeof ARITHMETIC = {
    ...ARITHMETIC,
    min: (values) => Math.min(...values),
    max: (values) => Math.max(...values),
    count: (values) => values.length,
    rate: ARITHMETIC.avg!,
  };
  return fc
    .record({
      scope: scopes(model, true),
      size: fc.constantFrom<[string, number]>(
        ["1s", 1],
        ["90s", 90],
        ["7m", 420],
        ["1h", 3600],
        ["2d", 172_800],
      ),
      agg: fc.constantFrom("rate", "rate", "count", ...Object.keys(reducers)),
      valueField: fc.option(fc.constantFrom(...namesOf(model, isNumeric)), { freq: 2 }),
      series: fc.option(fc.constantFrom(...namesOf(model, isSingle)), { freq: 3 }),
    })
    .map(({ scope, size: [size, seconds], agg, valueField, series }) => {
      const name = valueField ?? model.history!.value;
      const countsRows = agg === "count" && !valueField;
      const measured = within(model, scope).filter((row) => countsRows || valueOf(model, name, row) !== null);
      const samples = agg === "rate" ? withRates(model, measured, name, series) : measured;
      const startOf = (row: Row) =>
        iso(Math.floor(Date.parse(row[model.time]) / 1000 / seconds) * seconds * 1000);
      const rows = [...Map.groupBy(samples, startOf)].flatMap(([timestamp, bucket]) =>
        groupsOf(model, bucket, series ? [series] : []).map(([[key = null], members]) => ({
          timestamp,
          series: key,
          value: reducers[agg]!(members.map((row) => row.rate ?? Number(valueOf(model, name, row)))),
        })),
      );
      return {
        query: join(
          textOf(model, scope),
          `bucket:${size} agg:${agg}`,
          valueField && `value_field:${valueField}`,
          series && `series:${series}`,
        ),
        want: sorted(rows, [byColumn("timestamp", false), byColumn("series", false)]),
      };
    });
}
