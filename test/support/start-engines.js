import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hostEngines } from "./hosted-engines.ts";

/** Starts the PostgreSQL and ClickHouse that all test files of one run share. See engines.ts. */
export default async function startEngines() {
  const directory = await mkdtemp(join(tmpdir(), "rookery-test-"));
  const host = await hostEngines(join(directory, "shared"), ["postgres", "clickhouse"]);
  globalThis.sharedEngines = { directory, host };
  process.env.TEST_ENGINES = JSON.stringify({ directory, ...host.urls });
}
