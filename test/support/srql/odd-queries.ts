import fc from "fast-check";
import type { Entity } from "../../../services/query/catalogue/entity.ts";

const SQL_PIECES = [
  ...["'", '"', "`", "\\", "\\'", ";", "--", "/*", "*/", "$$", "$1", "?", "{p0:String}", "(", ")", "]", ","],
  ...[
    "' OR '1'='1",
    ") OR (true",
    " UNION SELECT 1",
    "tenant",
    "%",
    "_",
    "\n",
    "\t",
    "\\N",
    "\\x",
    "é",
    "😀",
  ],
];

/** Texts that would mean something if they were spliced into SQL. */
export const oddText = fc
  .array(fc.constantFrom(...SQL_PIECES), { minLength: 1, maxLength: 4 })
  .map((pieces) => pieces.join(""));

const VALUES = [
  ...[
    "",
    "0",
    "-1",
    "1.5",
    "1e308",
    "1e-320",
    "9007199254740993",
    "true",
    "no",
    "::",
    "::ffff:1.2.3.4/100",
    "0.0.0.0/0",
  ],
  ...["0000-01-01", "9999-12-31T23:59:59Z", "last_999999999y", "today", "CRITICAL", "()", "%", "__proto__"],
];
const REDUCERS = ["count", "count_distinct", "sum", "avg", "min", "max", "p0", "p95", "group_uniq_array"];
const WINDOWS = ["last_1h", "0s", "[,0001-01-01T00:00:00Z]", "[9999-01-01T00:00:00Z,9999-01-02T00:00:00Z]"];

/** Queries in the language's form that pair any field with any value and function, fitting or not. */
export function oddQueries(entity: Entity): fc.Arbitrary<string> {
  const name = fc.constantFrom(
    ...Object.entries(entity.fields).flatMap(([each, { type }]) =>
      type === "object" ? [each, `${each}.k`, `${each}.A.b`, `${each}..`] : [each],
    ),
  );
  const value = fc.oneof(
    fc.constantFrom(...VALUES),
    oddText.map((text) => JSON.stringify(text)),
  );
  const reducer = fc.constantFrom(...REDUCERS);
  const window = fc.constantFrom(...WINDOWS);
  const filter = fc.oneof(
    fc
      .tuple(fc.constantFrom("", "!"), name, fc.constantFrom("", "", ">", "<="), value)
      .map(([not, field, sign, text]) => `${not}${field}:${sign}${text}`),
    fc.tuple(name, value, value).map(([field, ...items]) => `!${field}:(${items})`),
    name.map((field) => `!has:${field}`),
    window.map((text) => `time:${text}`),
  );
  const shape = fc.oneof(
    name.map((field) => `sort:${field}`),
    fc
      .tuple(
        reducer,
        name,
        name,
        fc.constantFrom("", "", ":24"),
        fc.constantFrom("", "having:count()>0", "sort:x"),
      )
      .map(([of, field, by, prefix, rest]) => `stats:"${of}(${field}) as x by ${by}${prefix}" ${rest}`),
    fc.tuple(name, value).map(([field, text]) => `stats:sum(if(${field} != ${text}, 1, 0)) as x`),
    fc
      .tuple(fc.constantFrom("rate", ...REDUCERS), name, name, window)
      .map(([agg, field, by, time]) => `bucket:1m agg:${agg} value_field:${field} series:${by} time:${time}`),
    fc.constantFrom(
      "",
      "latest:true",
      ...Object.keys(entity.rollups ?? {}).map((each) => `rollup_stats:${each}`),
    ),
  );
  return fc
    .tuple(fc.array(filter, { maxLength: 2 }), shape)
    .map(([filters, rest]) => `in:${entity.name} ${filters.join(" ")} ${rest}`);
}
