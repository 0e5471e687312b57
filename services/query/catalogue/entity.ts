import type { Permission } from "../../../shared/contracts/access.ts";
import { FieldIndex, type FieldTraits, type FieldType } from "../../../shared/srql/fields.ts";
import type { TimeRange } from "../../../shared/srql/time.ts";

export type Row = Record<string, unknown>;

/**
 * `sql` must give, in PostgreSQL: text (also for a MAC), a number, boolean, timestamptz, inet, uuid, text[] or
 * jsonb. In ClickHouse: String (also for an address, a UUID and an object's JSON), a number, DateTime64(3),
 * Array(String), or a Map for a `numeric` object.
 */
export type Field = FieldTraits &
  Readonly<{
    about: string;
    /** The column of the field's own name unless set. Null if Rookery has no such data. */
    sql?: string | null;
    /** `main` is a column of tables, and `hidden` is in no row. The rest are details. */
    show?: "main" | "hidden";
    /** Further names under which rows repeat it. */
    copies?: readonly string[];
    /** It is short and never null, so it is sorted as it stands and an index can serve. */
    indexed?: boolean;
    /** SQL of the same type to sort by in its place. */
    sortedBy?: string;
    /** A time that moves on while pages are read, so a window that ends now is left open. */
    advances?: boolean;
    /** The group of the rows that have no value. */
    nullGroup?: string;
    /** Of an address in ClickHouse: `sql` gives an IPv6, with IPv4 mapped into it and `::` for none. */
    packed?: boolean;
    /** Of a text in ClickHouse: its lower case as an index of 4-grams has it, which patterns then use. */
    ngrams?: string;
    /** Of a text in ClickHouse: the column within `sql`, whose index finds whole values. */
    lookedUpIn?: string;
    /** It only filters, and a row passes if any of these fields does. */
    either?: readonly string[];
  }>;

/** One object, made from the results of some `stats:` expressions over the query's rows. */
export type Rollup = Readonly<{
  columns: Readonly<Record<string, FieldType>>;
  stats: readonly string[];
  combine: (results: readonly Row[][]) => Row;
}>;

/** Tables that hold the sums of an entity's rows for each step of time and each combination of some fields. */
export type Summary = Readonly<{
  /** Coarsest first. */
  tables: readonly (readonly [name: string, stepSeconds: number])[];
  /** The columns that it is grouped by. It serves each field whose SQL needs no other. */
  columns: readonly string[];
  fields: readonly string[];
}>;

export type Summaries = Readonly<{
  /** The first that can serve a query does. */
  choices: readonly Summary[];
  /** The columns that hold sums, which single rows have too. `weight` is the number of rows. */
  sums: readonly ["weight", ...string[]];
  /** The fields that are made of those by addition. */
  counters: readonly string[];
}>;

export type EntityDefinition = Readonly<{
  name: string;
  aliases?: readonly string[];
  about: string;
  examples: readonly string[];
  permission: Permission;
  engine: "postgres" | "clickhouse";
  /** What follows FROM. A function is told which values of a field the filters leave possible, and the `time:`, to read less. */
  from:
    string | ((mayBe: (field: string, value: string) => boolean, window: TimeRange | undefined) => string);
  /** The column by which the compiler filters every read; `tenant` unless set. */
  tenant?: string;
  /** Which of those rows are this entity's. */
  where?: string;
  /** A further condition, which a filter on `field` lifts, and so does `switch:true`. */
  unlessAsked?: Readonly<{ where: string; field: string; switch: string; about: string }>;
  /** Which rows rules see, if not all: one that came long after its time must not page. */
  live?: string;
  fields: Readonly<Record<string, Field>>;
  /** The field that `time:` applies to. */
  time: string;
  /** The default `sort:`. */
  order: string;
  /** SQL, never null, that together tells any two rows apart. It breaks ties, which keeps pages stable. */
  identity: readonly (readonly [sql: string, type: FieldType])[];
  /** Set if the rows are things that happened, which `bucket:` can chart. */
  history?: Readonly<{
    /** The default `value_field:`. Without one, buckets count rows. */
    value?: string;
    /** The field whose rows form one series, for `latest:true` and `agg:rate`. */
    series?: string;
    /** Aggregates can span 395 days, and an empty list matches nothing in them. */
    measured?: boolean;
    /** Its values are amounts and not readings, so `agg:rate` is their sum for each second. */
    additive?: boolean;
    /** The setting that says how long rows are kept, if its rollups outlast them. */
    keptFor?: "flowRetention";
  }>;
  /** Its rows are the newest anyway, so `latest:true` is accepted and changes nothing. */
  isLatest?: boolean;
  /** With `by`, negated filters keep the rows that have no value. */
  groupsKeepNull?: boolean;
  /** They do in all `stats:` and `bucket:`, so that a filter and its negation add up to the total. */
  sumsKeepNull?: boolean;
  summaries?: Summaries;
  rollups?: Readonly<Record<string, Rollup>>;
}>;

export type Entity = EntityDefinition & Readonly<{ index: FieldIndex<Field> }>;

export function defineEntity(definition: EntityDefinition): Entity {
  return { ...definition, index: new FieldIndex(definition.fields) };
}

export function field(type: FieldType, about: string, more: Omit<Field, "type" | "about"> = {}): Field {
  return { type, about, ...more };
}

/** A column of ClickHouse that is empty where there is no value. */
export function optional(column: string, about: string, more: Partial<Field> = {}): Field {
  return field("text", about, { sql: `nullIf(${column}, '')`, ...more });
}

/** Fields of the language for which Rookery has no data. They are accepted, and null. */
export function absent(names: Partial<Record<FieldType, string>>): Record<string, Field> {
  return Object.fromEntries(
    Object.entries(names).flatMap(([type, list]) =>
      list.split(" ").map((name) => [name, field(type as FieldType, "Always null", { sql: null })]),
    ),
  );
}

/** A field to look for words in, wherever they are. */
export function search(columns: Readonly<Record<string, string>>): Field {
  const joined = Object.values(columns).map((column) => `coalesce(${column}, '')`);
  return field("text", `Finds a text, in any case, in ${Object.keys(columns).join(", ")}`, {
    searched: true,
    sql: joined.join(" || ' ' || "),
    show: "hidden",
  });
}

/** PostgreSQL's text[] from a JSON array. */
export function textsIn(json: string): string {
  return `ARRAY(SELECT jsonb_array_elements_text(${json}))`;
}
