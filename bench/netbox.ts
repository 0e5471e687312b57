import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { serveApi } from "../cli/simulator/apis/api-server.ts";
import type { IpamData } from "../cli/simulator/apis/ipam-data.ts";
import { netboxApi } from "../cli/simulator/apis/netbox.ts";
import { range, sum } from "../shared/collections.ts";
import { applyDocument } from "../shared/contracts/document.ts";
import { request, type ClientOptions } from "../shared/contracts/http-client.ts";
import { getIntegrationRun, runIntegration, type IntegrationRun } from "../shared/contracts/integrations.ts";
import { runQuery } from "../shared/contracts/query.ts";
import { pause } from "../shared/loops.ts";
import { partOf, startInstance, type Instance } from "./support/instance.ts";
import { progress, type Figure } from "./support/report.ts";
import { usageOfTree } from "./support/usage.ts";

const GOAL = { devices: 20_000, ms: 30_000 };
const LOOK_EVERY_MS = 200;
const SITES = 100;

type Timing = Readonly<{ ms: number; cpu: string; run: IntegrationRun }>;

function dataOf(devices: number): IpamData {
  const addressOf = (net: number, index: number): string =>
    `${net}.${index >> 16}.${(index >> 8) & 255}.${index & 255}/24`;
  return {
    token: "nbt_benchmarkkey.0123456789abcdef0123456789abcdef01234567",
    devices: range(devices).map((index) => ({
      id: index + 1,
      name: `switch-${index}`,
      ip: addressOf(10, index + 1),
      addresses: [addressOf(100, index + 1)],
      serial: `JN${String(index).padStart(8, "0")}`,
      site: `Site ${index % SITES}`,
      tags: ["monitored", `tier:${index % 3}`],
    })),
    prefixes: range(Math.ceil(devices / 256)).map((index) => ({ prefix: addressOf(10, index << 8) })),
  };
}

function seconds(ms: number): string {
  return `${(ms / 1000).toFixed(1)} s`;
}

async function timeRun({ client, pid }: Instance): Promise<Timing> {
  const cpuByPart = (): Map<string, number> =>
    new Map(
      [...Map.groupBy(usageOfTree(pid), (each) => partOf(each.pid))].map(([part, all]) => [
        part,
        sum(all.map(({ cpuMs }) => cpuMs)),
      ]),
    );
  const [before, startedAt] = [cpuByPart(), performance.now()];
  let run = await request(client, runIntegration, { name: "ipam" });
  while (run.finished_at === null) {
    await pause(LOOK_EVERY_MS);
    run = await request(client, getIntegrationRun, { id: run.id });
  }
  const ms = performance.now() - startedAt;
  if (run.status !== "completed") throw new Error(`the run ended as ${run.status}: ${run.reason ?? ""}`);
  const cpu = [...cpuByPart()].map(([part, used]) => `${part} ${seconds(used - (before.get(part) ?? 0))}`);
  return { ms, run, cpu: cpu.join(", ") };
}

async function countOf(client: ClientOptions, filters: string): Promise<number> {
  const { results } = await request(client, runQuery, {
    query: `in:devices ${filters} stats:"count() as total"`,
  });
  return Number(results[0]?.total);
}

async function lastChange(client: ClientOptions): Promise<unknown> {
  const { results } = await request(client, runQuery, {
    query: "in:devices sort:modified_time:desc limit:1",
  });
  return results[0]?.modified_time;
}

/** The simulated NetBox answers at once, so this is Rookery's share of a sync. */
export async function benchNetbox({ devices }: Readonly<{ devices: number }>): Promise<Figure[]> {
  await using started = new AsyncDisposableStack();
  const data = dataOf(devices);
  const { url } = started.adopt(await serveApi(netboxApi(data)), (server) => server.close());
  const directory = await mkdtemp(join(tmpdir(), "rookery-bench-"));
  started.defer(() => rm(directory, { recursive: true, force: true }));
  const up = started.adopt(await startInstance(directory), (instance) => instance.stop());
  const document = {
    credentials: [{ name: "ipam", type: "token", token: data.token }],
    integrations: [{ name: "ipam", type: "netbox", url, credential: "ipam", paused: true }],
  };
  await request(up.client, applyDocument, { document });

  progress("the first run");
  const first = await timeRun(up);
  const [stored, changedAt] = [await countOf(up.client, "source:netbox"), await lastChange(up.client)];
  progress("the second run");
  const second = await timeRun(up);
  const isSame = second.run.counts.unchanged === devices && (await lastChange(up.client)) === changedAt;

  return [
    { name: "NetBox", value: `${devices} devices, each with 2 addresses and 2 tags, in ${SITES} sites` },
    {
      name: "First run",
      value: `${seconds(first.ms)}; CPU: ${first.cpu}`,
      ...(devices >= GOAL.devices && {
        goal: { text: `at most ${seconds(GOAL.ms)}`, met: first.ms <= GOAL.ms },
      }),
    },
    {
      name: "Devices with source:netbox",
      value: String(stored),
      goal: { text: String(devices), met: stored === devices },
    },
    { name: "Second run", value: `${seconds(second.ms)}; CPU: ${second.cpu}` },
    {
      name: "Changed by the second run",
      value: isSame ? "nothing" : JSON.stringify(second.run.counts),
      goal: { text: "nothing", met: isSame },
    },
  ];
}
