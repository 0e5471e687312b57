import { join } from "node:path";
import { enroll, readEdgePackage } from "../../agent/enroll.ts";
import type { Identity } from "../../agent/identity.ts";
import { startEngines } from "../../cli/embedded/engines.ts";
import { ClickHouse } from "../../shared/clickhouse/client.ts";
import { createEdgePackage, downloadEdgePackage } from "../../shared/contracts/agents.ts";
import { request, send, type ClientOptions } from "../../shared/contracts/http-client.ts";
import { createLogger } from "../../shared/log.ts";
import { PACKAGE_ROOT } from "../../shared/package-root.ts";
import { generateToken } from "../../shared/tokens.ts";
import { startChild, type BenchChild } from "./children.ts";
import { commandLineOf } from "./usage.ts";
import { listCollectors } from "../../shared/contracts/collectors.ts";
import { pause } from "../../shared/loops.ts";

const LAUNCHER = join(PACKAGE_ROOT, "bin/rookery.js");

export type Instance = BenchChild & Readonly<{ client: ClientOptions }>;

/** The built `rookery up`, with its default settings. */
export async function startInstance(dataDir: string, settings: NodeJS.ProcessEnv = {}): Promise<Instance> {
  const apiKey = generateToken("rk");
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("ROOKERY_"));
  const env = {
    ...Object.fromEntries(inherited),
    // Their ports are fixed, and may be in use.
    ...Object.fromEntries(
      ["FLOW", "SYSLOG", "TRAP", "OTLP"].map((name) => [`ROOKERY_${name}_LISTEN`, "off"]),
    ),
    ...settings,
    ROOKERY_BOOTSTRAP_API_KEY: apiKey,
    ROOKERY_LOG_LEVEL: "warn",
  };
  const args = ["up", "--data-dir", dataDir, "--listen", "127.0.0.1:0", "--agent-listen", "127.0.0.1:0"];
  const up = await startChild(process.execPath, [LAUNCHER, ...args], /Console: +(\S+)/, { env });
  return { ...up, client: { url: up.ready[1] ?? "", apiKey } };
}

/** The port that the local agent has bound, once it has said. */
export async function flowPortOf(client: ClientOptions): Promise<number> {
  for (;;) {
    const [listener] =
      (await request(client, listCollectors, { collector: "flows" })).results[0]?.listeners ?? [];
    if (listener?.error) throw new Error(listener.error);
    if (listener) return Number(new URL(listener.url).port);
    await pause(100);
  }
}

export async function enrollAgent(
  client: ClientOptions,
  agent: Readonly<{ name: string; partition?: string }>,
  dataDir: string,
): Promise<Identity> {
  const { id } = await request(client, createEdgePackage, agent);
  const archive = await (await send(client, downloadEdgePackage, { id })).bytes();
  return enroll(dataDir, readEdgePackage(archive));
}

/** Another agent in the partition `default`. */
export async function addAgent(client: ClientOptions, name: string, dataDir: string): Promise<BenchChild> {
  await enrollAgent(client, { name }, dataDir);
  return startChild(
    process.execPath,
    [LAUNCHER, "agent", "run", "--data-dir", dataDir, "--log-level", "error"],
    /is connected/,
  );
}

const PARTS = {
  agent: / agent run /,
  ClickHouse: /clickhouse\/main/,
  NATS: /nats-server/,
  PostgreSQL: /postgres/,
};

/** Which part of Rookery a process is. */
export function partOf(pid: number): string {
  const commandLine = commandLineOf(pid);
  return Object.entries(PARTS).find(([, pattern]) => pattern.test(commandLine))?.[0] ?? "services";
}

/** Reads what a stopped instance stored, without going through the code that is being measured. */
export async function withStoredData<T>(
  dataDir: string,
  read: (clickhouse: ClickHouse) => Promise<T>,
): Promise<T> {
  const engines = await startEngines({
    dataDir,
    wanted: ["clickhouse"],
    log: createLogger({ level: "warn" }),
  });
  const clickhouse = new ClickHouse(engines.urls.clickhouse ?? "", { measure: (_, work) => work() });
  try {
    return await read(clickhouse);
  } finally {
    await clickhouse.close();
    await engines.stop();
  }
}
