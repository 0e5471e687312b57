import { isRecord } from "../../../shared/collections.ts";
import type { RuleOf } from "../../../shared/contracts/alert-rules.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import type { QueryResult } from "../../../shared/contracts/query.ts";
import { parseQuery, type Query } from "../../../shared/srql/parser.ts";
import type { Instance } from "../instances.ts";
import type { Ask, Row } from "./ask.ts";
import { keyOf, labelsOf, ownLabelOf, textOf, titleOf } from "./row-labels.ts";

type Rule = RuleOf<"query">;

/** The columns that say what a row is about. Any other may change while it stays wrong. */
const SUBJECTS = new Map([
  ["checks", ["name"]],
  ["agents", ["name"]],
  ["services", ["service_name"]],
  ["timeseries_metrics", ["check", "metric_name", "interface_uid"]],
  ["snmp_metrics", ["check", "metric_name", "interface_uid"]],
  ["interfaces", ["device_name", "interface_uid", "device_id"]],
  ["interface_metrics", ["target_device_ip", "interface_uid", "device_id"]],
  ["endpoints", ["mac", "partition"]],
  ["virtual_clusters", ["name", "id"]],
  ...["hosts", "guests", "osds", "metrics"].map((each): [string, string[]] => [
    `virtual_${each}`,
    ["name", "cluster", "id"],
  ]),
  ...["storage", "networks", "disks", "pools"].map((each): [string, string[]] => [
    `virtual_${each}`,
    ["name", "host", "cluster", "id"],
  ]),
]);
/** For any other entity, the first of these that it has. */
const USUAL_SUBJECTS = ["id", "uid", "name", "username"];
/** What reads better in a title than an id. */
const CAPTIONS = ["hostname", "ip", "title", "message"];
const MAX_DESCRIBED = 8;

export function settingsOf(rule: Rule): Query["settings"] {
  return parseQuery(rule.query, () => undefined).settings;
}

function keyColumns({ entity, shape, columns }: QueryResult): string[] {
  if (shape === "buckets") return ["series"];
  if (shape === "rollup") return [];
  const main = columns.filter(({ role }) => role === "key").map(({ name }) => name);
  if (shape === "stats") return main;
  const usual = USUAL_SUBJECTS.find((name) => columns.some((each) => each.name === name));
  return SUBJECTS.get(entity) ?? (usual === undefined ? main : [usual]);
}

function breaches({ above, below }: Rule, value: unknown): value is number {
  return typeof value === "number" && (value > (above ?? Infinity) || value < (below ?? -Infinity));
}

function limitOf({ value, above, below }: Rule): string {
  if (value === undefined) return "";
  return ` (${value} is ${above === undefined ? `below ${below ?? ""}` : `above ${above}`})`;
}

/** A row about one of the rule's own alerts would raise another, and that one another. */
function isEcho(rule: Rule, entity: string, row: Row): boolean {
  if (entity === "alerts") return row.rule === rule.name;
  return (
    entity === "events" &&
    row.log_name === "alert" &&
    isRecord(row.unmapped) &&
    row.unmapped.rule === rule.name
  );
}

export function instancesIn(rule: Rule, result: QueryResult): Instance[] {
  const { entity, shape, columns } = result;
  const by = rule.by ?? keyColumns(result);
  const names = columns.map(({ name }) => name);
  const isOwnRow = shape === "rows" && rule.by === undefined;
  const labelled = isOwnRow ? [...by, ...names.filter((name) => ownLabelOf(entity, name))] : by;
  const described = columns.filter(({ name, role }) => role !== "detail" || name === rule.value);

  // A series is judged by its newest bucket.
  const newest = (): Row[] => [...new Map(result.results.map((row) => [keyOf(row, by), row])).values()];
  const instances = new Map<string, Instance>();
  for (const row of shape === "buckets" ? newest() : result.results) {
    const key = keyOf(row, by);
    const value = rule.value === undefined ? undefined : row[rule.value];
    if (instances.has(key) || isEcho(rule, entity, row)) continue;
    if (rule.value !== undefined && !breaches(rule, value)) continue;

    const caption =
      isOwnRow && !SUBJECTS.has(entity) ? CAPTIONS.find((name) => textOf(row[name]) !== "") : undefined;
    const facts = described.flatMap(({ name }) => (textOf(row[name]) ? `${name}: ${textOf(row[name])}` : []));
    instances.set(key, {
      key,
      title: titleOf(rule.name, row, caption === undefined ? by : [caption]) + limitOf(rule),
      description: facts.slice(0, MAX_DESCRIBED).join(", "),
      labels: labelsOf(entity, row, labelled),
      ...(typeof value === "number" && { value }),
    });
  }
  return [...instances.values()];
}

/** Reads one page: the query's own `limit:`, as for a top ten, or else the most that a page holds. */
export async function evaluateQuery(rule: Rule, ask: Ask, at?: string): Promise<Instance[]> {
  const isLimited = settingsOf(rule).limit !== undefined;
  const result = await ask({ query: rule.query, at, ...(!isLimited && { limit: MAX_PAGE_SIZE }) });
  const instances = instancesIn(rule, result);
  if (isLimited || result.pagination.next_cursor === null) return instances;

  const limit = MAX_PAGE_SIZE.toLocaleString("en");
  const unread = {
    key: "unread",
    title: `${rule.name}: more than ${limit} rows`,
    description: `A rule reads only the first ${limit} rows; narrow its query, or use stats: and having:`,
    labels: {},
  };
  return [unread, ...instances];
}
