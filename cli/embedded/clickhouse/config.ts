const MIB = 1024 * 1024;

export const CONFIG_FILE = "config.xml";

export const LIMITS = {
  /** Rows of one insert. */
  bodyBytes: 256 * MIB,
  /** The text of a statement, and apart from it the URL with its parameters. */
  statementBytes: 4 * MIB,
  /** Inserts have their own turns, so that slow reads never hold up the writing of results. */
  runningInserts: 4,
  runningQueries: 6,
  /** For each of the two. */
  waiting: 256,
} as const;

/** ClickHouse's defaults are for a large server that has the machine to itself. */
const SERVER_CONFIG = {
  timezone: "UTC",
  // "Ready" must mean that every table has its data and its deduplication tokens.
  async_load_databases: 0,
  mark_cache_size: 32 * MIB,
  primary_index_cache_size: 32 * MIB,
  index_mark_cache_size: 8 * MIB,
  query_condition_cache_size: 8 * MIB,
  compiled_expression_cache_size: 8 * MIB,
  max_thread_pool_free_size: 16,
  memory_worker_period_ms: 1000,
  merge_tree: {
    fsync_after_insert: 1,
    fsync_part_directory: 1,
    // Merged parts are synced, so their sources need not be kept for eight minutes in case of a power cut.
    min_rows_to_fsync_after_merge: 1,
    old_parts_lifetime: 5,
    cleanup_delay_period: 5,
    max_cleanup_delay_period: 30,
    // Fewer and wider merges. Over 30 s of four small inserts a second, the default of 5 rewrote each row
    // eight times for 113 ms of CPU a second; this rewrote it three times for 40 ms.
    merge_selector_base: 16,
    min_parts_to_merge_at_once: 16,
    // Computed for every column of every part, for a join planner that our queries do not need.
    auto_statistics_types: "",
  },
} as const;

type Elements = Readonly<{ [name: string]: string | number | Elements }>;

/** chdb is built without YAML. No value above needs escaping. */
function toXml(elements: Elements): string {
  return Object.entries(elements)
    .map(([name, value]) => `<${name}>${typeof value === "object" ? `\n${toXml(value)}` : value}</${name}>\n`)
    .join("");
}

export const CONFIG_XML = toXml({ clickhouse: SERVER_CONFIG });

/** What every request starts from. It may override them. */
export const DEFAULT_SETTINGS = {
  // An acknowledged insert is in a part on disk, not in a buffer.
  async_insert: 0,
  // As on a server, where "1 + 1" is no statement.
  implicit_select: 0,
  max_query_size: LIMITS.statementBytes,
  max_memory_usage: 1024 * MIB,
  max_bytes_before_external_group_by: 384 * MIB,
  max_bytes_before_external_sort: 384 * MIB,
  // A result is held in memory until it is complete.
  max_result_bytes: 256 * MIB,
} as const;

/** chdb cannot cancel a query, so one that its client has given up on must end by itself. */
export const READ_SETTINGS = { max_execution_time: 120 } as const;
