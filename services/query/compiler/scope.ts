import sql, { raw, type Sql } from "sql-template-tag";
import { formatAddress } from "../../../shared/srql/addresses.ts";
import {
  EARLIEST,
  LATEST,
  conditionOf,
  parseBoolean,
  typeOf,
  type Condition,
} from "../../../shared/srql/conditions.ts";
import { SrqlError, type Warn, type Word } from "../../../shared/srql/errors.ts";
import type { FieldReference } from "../../../shared/srql/fields.ts";
import type { Filter } from "../../../shared/srql/filters.ts";
import { CLAUSE_KEYS, type Query } from "../../../shared/srql/parser.ts";
import { parseWindow, type TimeRange } from "../../../shared/srql/time.ts";
import type { Entity, Field } from "../catalogue/entity.ts";
import { clickhouse } from "./clickhouse.ts";
import { FALSE, TRUE, allOf, anyOf, type Dialect, type Value } from "./dialect.ts";
import { postgres } from "./postgres.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";

export const MAX_DAYS = { usual: 90, measured: 395 };

/** Each is a branch of the statement with two parameters, and ClickHouse bounds a statement's tree. */
const MAX_RANGES = 400;

export type Asking = Readonly<{
  tenant: string;
  now: number;
  liveOnly?: boolean;
  retention?: Readonly<{ flowRetention: string }> | undefined;
  /** A further condition on single rows. */
  only?: Sql | undefined;
  warn: Warn;
}>;

export function hasMembers({ type }: Pick<Value, "type">): boolean {
  return type === "list" || type === "object";
}

/** The keys that take true or false and choose rows, but are no fields. */
export function switchesOf({ history, unlessAsked, isLatest, summaries }: Entity): Record<string, string> {
  return {
    ...(history?.series && { latest: `Only the newest matching row of each ${history.series}` }),
    ...(isLatest && { latest: "Changes nothing, as only the newest is kept" }),
    ...(summaries && { raw: "Adds up single rows, although a rollup has the sums" }),
    ...(unlessAsked && { [unlessAsked.switch]: unlessAsked.about }),
  };
}

function plainMac(mac: Sql): Sql {
  return sql`replace(translate(lower(${mac}), ':.-', '   '), ' ', '')`;
}

/** No index serves ILIKE. What the pattern's longer runs of ASCII imply lets one pass over most rows. */
function withNgrams(like: Sql, pattern: string, { ngrams }: Field): Sql {
  if (ngrams === undefined) return like;
  const runs = pattern.split(/[^ -~]|[%_\\]/).filter((run) => run.length >= 4);
  return allOf([sql`${raw(ngrams)} LIKE ${`%${runs.join("%").toLowerCase()}%`}`, like]);
}

/** One query on one entity: its names as SQL, and the rows that its filters leave. */
export class Scope {
  readonly entity: Entity;
  readonly query: Query;
  readonly dialect: Dialect;
  readonly warn: Warn;
  readonly now: number;
  readonly #asking: Asking;

  constructor(entity: Entity, query: Query, asking: Asking) {
    this.entity = entity;
    this.query = query;
    this.dialect = entity.engine === "postgres" ? postgres : clickhouse;
    this.warn = asking.warn;
    this.now = asking.now;
    this.#asking = asking;
  }

  valueOf(reference: FieldReference<Field>): Value {
    const { name, field, paths } = reference;
    const { sql: source = `"${name.replace(/\..*/, "")}"`, type, numeric = false, indexed = false } = field;
    const whole = { sql: source === null ? this.dialect.nothing(type) : raw(`(${source})`), type, numeric };
    if (!paths) {
      const sortedBy = field.sortedBy === undefined ? undefined : raw(`(${field.sortedBy})`);
      return {
        ...whole,
        indexed,
        sortedBy,
        packed: field.packed ? {} : undefined,
        ranks: field.ranked ? field.values : undefined,
      };
    }
    const found = paths.map((path) => this.dialect.valueAt(whole, path));
    return {
      sql: found.reduce((first, second) => sql`coalesce(${first}, ${second})`),
      type: typeOf(reference),
    };
  }

  find(word: Word): FieldReference<Field> {
    const reference = this.entity.index.require(word);
    const { either } = reference.field;
    if (either) throw new SrqlError(`${reference.name} only filters; use ${either.join(" or ")}`, word);
    this.#warnIfAbsent(reference, word);
    return reference;
  }

  typed(word: Word): Value {
    return this.valueOf(this.find(word));
  }

  /** A field that the catalogue itself names. */
  named(name: string): Value {
    return this.typed({ text: name, start: 0, end: 0 });
  }

  test(filter: Filter): Sql {
    const { entity, query } = this;
    if (filter.value.form === "list" && filter.value.items.length === 0 && this.#isMeasuring()) {
      entity.index.require(filter.field);
      this.warn("an empty list matches nothing here", filter.token);
      return FALSE;
    }
    const otherKeys = [...CLAUSE_KEYS, ...Object.keys(switchesOf(entity))];
    const condition = conditionOf(filter, entity.index, { ...this.#asking, otherKeys });
    if (!condition) return TRUE;
    this.#warnIfAbsent(condition.subject, filter.token);
    const value = this.valueOf(condition.subject);
    const sides = condition.subject.field.either?.map((name) => this.#passes(this.named(name), condition));
    const passes = sides ? sql`coalesce(${anyOf(sides)}, false)` : this.#passes(value, condition);
    if (!condition.negated) return passes;
    const keepsNull =
      condition.whenNull ||
      (entity.groupsKeepNull && query.stats?.by.length) ||
      (entity.sumsKeepNull && this.#isMeasuring());
    return keepsNull
      ? sql`NOT coalesce(${passes}, false)`
      : sql`${this.dialect.isPresent(value)} AND NOT (${passes})`;
  }

  /** The switches that are on, and the filters without them. */
  get narrowing(): Readonly<{ switches: ReadonlyMap<string, boolean>; filters: readonly Filter[] }> {
    const switches = new Map<string, boolean>();
    const filters = this.query.filters.filter((filter) => {
      const key = filter.field.text.toLowerCase();
      if (!Object.hasOwn(switchesOf(this.entity), key)) return true;
      const isOn = filter.value.form === "equal" ? parseBoolean(filter.value.text) : undefined;
      if (isOn === undefined) throw new SrqlError("expected true or false", filter.token);
      switches.set(key, isOn !== filter.negated);
      return false;
    });
    if (this.#asking.only) switches.set("raw", true);
    return { switches, filters };
  }

  /** What `time:` asks for, with both ends included. */
  get window(): TimeRange | undefined {
    const { time } = this.query.settings;
    const isLong = this.entity.history?.measured && this.#isMeasuring();
    return time && parseWindow(time.token, this.now, MAX_DAYS[isLong ? "measured" : "usual"]);
  }

  /** `FROM ... WHERE ...`, to which further conditions can be added with AND. `summed` stands in for the rows. */
  source(summed?: Sql): Sql {
    const { entity, window } = this;
    const { unlessAsked, history } = entity;
    const { switches, filters } = this.narrowing;

    let bound = 0;
    const conditions = filters.map((filter) => {
      const condition = this.test(filter);
      bound += condition.values.length;
      if (bound > 2 * MAX_RANGES) {
        throw new SrqlError(`a query's lists can hold about ${MAX_RANGES} addresses and times`, filter.token);
      }
      return condition;
    });
    // PostgreSQL's row-level security holds without this, but with it is tested once instead of for each row.
    conditions.unshift(sql`${raw(entity.tenant ?? "tenant")} = ${this.#asking.tenant}`);
    if (entity.where) conditions.push(raw(entity.where));
    if (entity.live && this.#asking.liveOnly) conditions.push(raw(entity.live));
    if (unlessAsked && !switches.get(unlessAsked.switch)) {
      const isAsked = filters.some(({ field }) => entity.index.find(field.text)?.name === unlessAsked.field);
      if (!isAsked) conditions.push(raw(unlessAsked.where));
    }
    const time = this.named(entity.time).sql;
    if (window) conditions.push(this.#during(time, window, entity.fields[entity.time]));
    if (this.#asking.only) conditions.push(this.#asking.only);
    if (!summed) this.#warnIfExpired(window);

    const from =
      typeof entity.from === "string"
        ? entity.from
        : entity.from((name, value) => this.#mayBe(name, value), window);
    const source = sql`FROM ${summed ?? raw(from)} WHERE ${allOf(conditions)}`;
    if (!history?.series || !switches.get("latest")) return source;
    const series = this.named(history.series).sql;
    return sql`${source} AND (${series}, ${time}) IN (SELECT ${series}, max(${time}) ${source} GROUP BY 1)`;
  }

  #mayBe(name: string, wanted: string): boolean {
    return this.query.filters.every(({ field, negated, value }) => {
      if (negated || this.entity.index.find(field.text)?.name !== name) return true;
      const accepted = value.form === "list" ? value.items : value.form === "equal" ? [value.text] : [];
      return accepted.length === 0 || accepted.some((each) => each.toLowerCase() === wanted.toLowerCase());
    });
  }

  #warnIfExpired(window: TimeRange | undefined): void {
    const { entity, query } = this;
    const kept = entity.history?.keptFor && this.#asking.retention?.[entity.history.keptFor];
    if (!window || !query.settings.time || kept === undefined || window.from >= this.now - durationMs(kept))
      return;
    this.warn(
      `no rollup can answer this, and single ${entity.name} are kept for only ${kept}`,
      query.settings.time.token,
    );
  }

  #warnIfAbsent({ name, field }: FieldReference<Field>, at: Word): void {
    if (field.sql === null) this.warn(`Rookery has no data for ${name}, which is always null`, at);
  }

  #isMeasuring(): boolean {
    const { settings, stats } = this.query;
    return settings.bucket !== undefined || (stats !== undefined && this.entity.history?.measured === true);
  }

  #during(time: Sql, { from, to }: TimeRange, field: Field | undefined): Sql {
    const bound = (ms: number): Sql => this.dialect.bind("time", Math.min(Math.max(ms, EARLIEST), LATEST));
    if (field?.advances && to === this.now) return sql`${time} >= ${bound(from)}`;
    // PostgreSQL keeps microseconds, which belong to the millisecond that is shown.
    return sql`${time} >= ${bound(from)} AND ${time} < ${bound(to + 1)}`;
  }

  #passes(stored: Value, { test, subject }: Condition<Field>): Sql {
    const { dialect } = this;
    const value = stored.type === "mac" ? { ...stored, sql: plainMac(stored.sql) } : stored;
    switch (test.kind) {
      case "present":
        return hasMembers(value)
          ? sql`NOT (${dialect.isEmpty(dialect.members(value))})`
          : dialect.isPresent(value);
      case "oneOf": {
        const { lookedUpIn } = subject.field;
        if (test.values.length === 0) return FALSE;
        const exact = dialect.oneOf(value, test.values);
        if (lookedUpIn === undefined) return exact;
        return allOf([dialect.oneOf({ ...value, sql: raw(lookedUpIn) }, test.values), exact]);
      }
      case "members":
        return dialect.hasMembers(value, test.values, test.all);
      case "pattern":
        if (hasMembers(value)) return dialect.anyLike(dialect.members(value), test.pattern);
        return withNgrams(dialect.like(dialect.text(value), test.pattern), test.pattern, subject.field);
      case "compare": {
        const number = value.type === "text" ? dialect.number(value) : value.sql;
        return sql`${number} ${raw(test.comparator)} ${dialect.bind("number", test.value)}`;
      }
      case "addresses":
        return anyOf(
          test.ranges.map(({ from, to }) => dialect.between(value, formatAddress(from), formatAddress(to))),
        );
      case "times":
        return anyOf(test.ranges.map((range) => this.#during(value.sql, range, subject.field)));
    }
  }
}
