import { join } from "node:path";
import { enroll, readEdgePackage } from "../../agent/enroll.ts";
import { readIdentity } from "../../agent/identity.ts";
import { checkIn } from "../../agent/renewal.ts";
import type { Rpc } from "../../shared/cluster/rpc.ts";
import { createEdgePackage, downloadEdgePackage, getAgent } from "../../shared/contracts/agents.ts";
import type { Logger } from "../../shared/log.ts";
import { entryPoint } from "../../shared/package-root.ts";
import { COLLECTOR_SETTINGS, variableOf, type Settings } from "../../shared/settings.ts";
import { supervise, type Supervised } from "../embedded/supervisor.ts";
import { joinHostPort } from "../../shared/contracts/probes.ts";

export type LocalAgent = Readonly<{
  name: string;
  partition: string;
  /** Only one can have the ports of the settings. The free ones are on loopback. */
  collects?: "as set" | "on free ports" | undefined;
}>;
export type LocalCore = Readonly<{ rpc: Rpc; pollerUrl: string; settings: Settings; log: Logger }>;

const CONNECT_TIMEOUT_MS = 30_000;

function dataDirOf({ settings }: LocalCore, { name }: LocalAgent): string {
  return join(settings.dataDir, "agents", name);
}

/** By edge package and over TLS, as any agent enrols. An identity that can still be renewed is kept. */
async function enrollLocalAgent(core: LocalCore, agent: LocalAgent): Promise<void> {
  const { rpc, pollerUrl } = core;
  const dataDir = dataDirOf(core, agent);
  const identity = await readIdentity(dataDir).catch(() => undefined);
  const renewInMs = identity && (await checkIn(identity, { urls: [pollerUrl] }).catch(() => undefined));
  if (renewInMs !== undefined) return;

  const { id } = await rpc(createEdgePackage, { name: agent.name, partition: agent.partition });
  const { base64 } = await rpc(downloadEdgePackage, { id });
  await enroll(dataDir, { ...readEdgePackage(Buffer.from(base64, "base64")), urls: [pollerUrl] });
}

function collectorVariables({ settings }: LocalCore, { collects }: LocalAgent): NodeJS.ProcessEnv {
  return Object.fromEntries(
    COLLECTOR_SETTINGS.map((name) => {
      if (name === "goflowInput")
        return [variableOf(name), collects === "as set" ? settings[name] : undefined];
      if (collects === "on free ports") return [variableOf(name), "127.0.0.1:0"];
      const addresses = collects ? settings[name].map(({ host, port }) => joinHostPort(host, port)) : [];
      return [variableOf(name), addresses.join() || "off"];
    }),
  );
}

/** In a process of its own, so that the core's work does not show in what its probes measure. */
export function runLocalAgent(core: LocalCore, agent: LocalAgent): Promise<Supervised> {
  const { rpc, settings, log, pollerUrl } = core;
  // An agent gets none of the core's keys and passwords.
  const withheld = Object.keys(process.env).filter((name) => /^(ROOKERY_|OTEL_|PG)/.test(name));
  const heapFlags = process.execArgv.filter((flag) =>
    /^--(max-semi-space-size|heap-growing-percent)=/.test(flag),
  );
  return supervise({
    name: `agent-${agent.name}`,
    dataDir: settings.dataDir,
    command: process.execPath,
    args: [...heapFlags, entryPoint("cli/main"), "agent", "run", "--data-dir", dataDirOf(core, agent)],
    env: {
      ...Object.fromEntries(withheld.map((name) => [name, undefined])),
      [variableOf("agentUrl")]: pollerUrl,
      [variableOf("agentCapacity")]: String(settings.agentCapacity),
      [variableOf("spoolLimitMb")]: String(settings.spoolLimitMb),
      [variableOf("pluginMemoryMb")]: String(settings.pluginMemoryMb),
      [variableOf("remoteAccess")]: settings.remoteAccess,
      ...collectorVariables(core, agent),
      [variableOf("logLevel")]: settings.logLevel,
      [variableOf("logFormat")]: settings.logFormat,
    },
    sharesInput: agent.collects === "as set" && settings.goflowInput === "-",
    stderr: "inherit",
    log,
    beforeStart: () => enrollLocalAgent(core, agent),
    readyTimeoutMs: CONNECT_TIMEOUT_MS,
    probe: async () => {
      const { status } = await rpc(getAgent, { name: agent.name });
      if (status !== "online") throw new Error("it has not connected");
    },
  });
}
