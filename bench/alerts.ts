import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { range } from "../shared/collections.ts";
import { checks, summarizeChecks } from "../shared/contracts/checks.ts";
import { applyDocument } from "../shared/contracts/document.ts";
import { durationMs } from "../shared/contracts/duration.ts";
import { request, type ClientOptions } from "../shared/contracts/http-client.ts";
import { runQuery } from "../shared/contracts/query.ts";
import { pause } from "../shared/loops.ts";
import { entryPoint } from "../shared/package-root.ts";
import { startChild } from "./support/children.ts";
import { addAgent, startInstance, withStoredData } from "./support/instance.ts";
import { startReceiver, type Receiver } from "./support/receiver.ts";
import { percentile, progress, type Figure } from "./support/report.ts";

type Options = Readonly<{ checks: number; rules: number; failures: number; interval: string }>;
type Timing = Readonly<{ name: string; ms: number[] }>;

const SETTLE_MS = 5000;
const LIST_TRIES = 7;

/** Each check has one of `groups` tags. Half of the rules watch a group's status, and half its latency. */
function documentOf(options: Options, ports: readonly number[], doomedPort: number, url: string): object {
  const groups = Math.ceil(options.rules / 2);
  const every = Math.floor(options.checks / options.failures);
  const isDoomed = (index: number): boolean => index % every === 0 && index / every < options.failures;
  return {
    checks: range(options.checks).map((index) => ({
      name: `bench-${index}`,
      type: "tcp",
      host: "127.0.0.1",
      port: isDoomed(index) ? doomedPort : ports[index % ports.length],
      interval: options.interval,
      tags: { group: `g${Math.floor((index * groups) / options.checks)}` },
    })),
    channels: [{ name: "ops", type: "webhook", url }],
    alert_rules: range(options.rules).map((index) => ({
      name: `rule-${index}`,
      match: `tags.group:g${index % groups}`,
      channels: ["ops"],
      ...(index < groups
        ? { type: "check_status" }
        : { type: "metric", metric: "latency_ms", above: 1000 + index }),
    })),
  };
}

async function timeLists(client: ClientOptions): Promise<Timing[]> {
  const list = (input: object) => (): Promise<unknown> => request(client, checks.actions.list, input);
  const query = (text: string) => (): Promise<unknown> =>
    request(client, runQuery, { query: `in:checks ${text}`, total: true });
  const reads = {
    "the list": list({}),
    "worst first": list({ sort: "severity" }),
    "by a rare status": list({ status: "PROBLEM" }),
    "by the usual status": list({ status: "OK" }),
    "by a search, worst first": list({ search: "ch-777", sort: "severity" }),
    "the summary": () => request(client, summarizeChecks, {}),
    "SRQL, worst first": query("sort:severity,name:asc"),
    "SRQL, by status": query("status:CRITICAL"),
    "SRQL, by a tag, worst first": query("tags.group:g77 sort:severity,name:asc"),
    "SRQL, by a pattern and a tag": query("name:%77% tags.group:(g1,g77)"),
  };
  const timings: Timing[] = Object.keys(reads).map((name) => ({ name, ms: [] }));
  for (let round = 0; round < LIST_TRIES; round++) {
    for (const [index, read] of Object.values(reads).entries()) {
      const began = performance.now();
      await read();
      timings[index]?.ms.push(performance.now() - began);
      await pause(100);
    }
  }
  return timings;
}

async function runRookery(directory: string, options: Options, receiver: Receiver): Promise<Timing[]> {
  const stack = new AsyncDisposableStack();
  const started = <T extends { stop: () => Promise<void> }>(child: T): T =>
    stack.adopt(child, (each) => each.stop());
  const startTarget = async (): Promise<{ ports: number[]; stop: () => Promise<void> }> => {
    const { ready, stop } = await startChild(
      process.execPath,
      [entryPoint("bench/support/tcp-target")],
      /listening on (\S+)/,
    );
    return started({ ports: (ready[1] ?? "").split(",").map(Number), stop });
  };

  try {
    const [steady, doomed] = [await startTarget(), await startTarget()];
    const { client } = started(
      await startInstance(join(directory, "data"), { ROOKERY_EGRESS_ALLOW: "127.0.0.0/8" }),
    );
    started(await addAgent(client, "second", join(directory, "agent")));

    progress(`applying ${options.checks} checks and ${options.rules} rules`);
    const document = documentOf(options, steady.ports, doomed.ports[0] ?? 0, receiver.url);
    await request(client, applyDocument, { document, prune: true });
    await pause(durationMs(options.interval) + SETTLE_MS);

    progress(`stopping the target of ${options.failures} checks`);
    await doomed.stop();
    await pause(durationMs(options.interval) + SETTLE_MS);
    progress("reading the list of checks");
    return await timeLists(client);
  } finally {
    await stack.disposeAsync();
  }
}

/** When the second agent's probe of each failed check ended, by that agent's own clock. */
async function confirmedAt(dataDir: string): Promise<Map<string, number>> {
  const query = `
    SELECT check_name, min(toUnixTimestamp64Milli(started_at) + duration_ms) AS ended FROM results FINAL
    WHERE trigger = 'confirm' AND status = 'CRITICAL' GROUP BY check_name`;
  const row = z.object({ check_name: z.string(), ended: z.number() });
  const rows = await withStoredData(dataDir, (clickhouse) => clickhouse.rows(row, query));
  return new Map(rows.map(({ check_name, ended }) => [check_name, ended]));
}

export async function benchAlerts(options: Options): Promise<Figure[]> {
  const directory = await mkdtemp(join(tmpdir(), "rookery-bench-"));
  const receiver = await startReceiver();
  try {
    const timings = await runRookery(directory, options, receiver);
    const confirmed = await confirmedAt(join(directory, "data"));
    const delays = receiver.firings.map(({ check, at }) => at - (confirmed.get(check) ?? -Infinity));
    const [median, p99, worst] = [0.5, 0.99, 1].map((share) => percentile(delays, share).toFixed(0));
    const told = new Set(receiver.firings.map(({ check }) => check)).size;
    return [
      {
        name: "Load",
        value: `${options.checks} checks at ${options.interval}, ${options.rules} rules, two agents`,
      },
      {
        name: "Notifications",
        value: `${delays.length} for ${told} of ${options.failures} failures`,
        goal: { text: "one each", met: delays.length === options.failures && told === options.failures },
      },
      {
        name: "Confirming result to webhook",
        value: `p50 ${median} ms, p99 ${p99} ms, max ${worst} ms`,
        goal: { text: "p99 under 1 s", met: Number(p99) < 1000 },
      },
      ...timings.map(({ name, ms }) => ({
        name: `Checks: ${name}`,
        value: `p50 ${percentile(ms, 0.5).toFixed(0)} ms, max ${percentile(ms, 1).toFixed(0)} ms`,
        goal: { text: "p50 within 200 ms", met: percentile(ms, 0.5) <= 200 },
      })),
    ];
  } finally {
    await receiver.stop();
    await rm(directory, { recursive: true, force: true });
  }
}
