import { messageOf } from "../../shared/contracts/errors.ts";
import {
  CAPABILITIES,
  isHttpSecret,
  type Capability,
  type Finding,
  type Probe,
  type ProbeSecret,
} from "../../shared/contracts/probes.ts";
import type { Plugins } from "../plugins/plugins.ts";
import type { PluginJob } from "../plugins/terms.ts";
import type { Snmp } from "../snmp/snmp.ts";
import { dialSocket, type Dial } from "./connect.ts";
import { probeDns } from "./dns.ts";
import { finding } from "./finding.ts";
import { probeHttp } from "./http.ts";
import { probeIcmp } from "./icmp.ts";
import { Knocker } from "./knocker.ts";
import { systemNameConfig, type NameConfig } from "./name-config.ts";
import { Names } from "./names.ts";
import { Pinger } from "./pinger.ts";
import { RegexWorker } from "./regex-worker.ts";
import { Run } from "./run.ts";
import { withoutSecret } from "./secrets.ts";
import { probeTcp } from "./tcp.ts";
import { probeTls } from "./tls.ts";

export type ProbeRequest = Readonly<{
  /** An errand's code validates the rest of it. */
  probe: Probe | Readonly<{ type: "sweep" | "api" }>;
  timeoutMs: number;
  secret?: ProbeSecret | undefined;
  secrets?: readonly ProbeSecret[] | undefined;
  furtherSecrets?: PluginJob["furtherSecrets"];
}>;

type PluginRunner = Pick<Plugins, "run" | "refusal">;

const NO_HOST = "this process hosts no plugins";
const NO_PLUGINS: PluginRunner = {
  refusal: NO_HOST,
  run: () => Promise.resolve(finding("UNKNOWN", NO_HOST)),
};

const STOPPED = finding("UNKNOWN", "the agent stopped before the probe had finished");

function wrongCredential(name: string | undefined, accepted: string): Promise<Finding> {
  return Promise.resolve(finding("UNKNOWN", `the credential "${name ?? ""}" is not of type ${accepted}`));
}

/** Runs probes of every type, and owns what they share. */
export class Probes {
  readonly #names: Names;
  readonly #now: () => number;
  readonly #plugins: PluginRunner;
  readonly #pinger = new Pinger();
  readonly #regexes = new RegexWorker();
  readonly #running = new Set<Run>();
  #knocker: Knocker | undefined;
  #knock: Dial<unknown> | undefined;
  #closed = false;
  #snmp: Promise<Snmp> | undefined;
  #profiles: readonly unknown[] = [];

  constructor(
    nameConfig: () => NameConfig = systemNameConfig(),
    now: () => number = Date.now,
    plugins = NO_PLUGINS,
  ) {
    this.#plugins = plugins;
    this.#names = new Names(nameConfig);
    this.#now = now;
  }

  /** The tenant's SNMP profiles, as the poller sent them. */
  useProfiles(profiles: readonly unknown[]): void {
    this.#profiles = profiles;
  }

  /** Tries what needs a privilege. `lacking` gives, per capability, what is missing and how to grant it. */
  abilities(): { capabilities: Capability[]; lacking: Record<string, string> } {
    const lacking: Record<string, string> = {};
    try {
      this.#pinger.echoes(4);
    } catch (error) {
      lacking.icmp = messageOf(error);
    }
    if (this.#plugins.refusal !== undefined) lacking.plugin = this.#plugins.refusal;
    return { capabilities: CAPABILITIES.filter((each) => !(each in lacking)), lacking };
  }

  /** Never rejects, settles by `timeoutMs` (name resolution included), and leaves no socket or timer. */
  run(request: ProbeRequest): Promise<Finding> {
    if (this.#closed) return Promise.resolve(STOPPED);
    const { probe, secret } = request;
    // The sandbox keeps its own deadline, and what a plugin has submitted by then counts.
    if (probe.type === "plugin") return this.#plugins.run({ ...request, probe });
    return new Promise((resolve) => {
      const run = new Run(request.timeoutMs, (found) => {
        this.#running.delete(run);
        resolve(secret && isHttpSecret(secret) ? withoutSecret(found, secret) : found);
      });
      this.#running.add(run);
      this.#probe(run, probe, request).then(
        (found) => run.finish(found),
        (error: unknown) => run.fail(error),
      );
    });
  }

  /** Probes that are still running end as UNKNOWN. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const run of this.#running) run.finish(STOPPED);
    this.#pinger.close();
    this.#knocker?.close();
    (await this.#snmp)?.close();
    await this.#regexes.close();
  }

  #chooseKnock(): Dial<unknown> {
    this.#knocker = Knocker.open();
    return this.#knocker?.dial ?? dialSocket;
  }

  /** An agent that speaks no SNMP need not hold its code. */
  #loadSnmp(): Promise<Snmp> {
    const parts = { names: this.#names, now: this.#now, profiles: () => this.#profiles };
    return (this.#snmp ??= import("../snmp/snmp.ts").then(({ Snmp }) => new Snmp(parts)));
  }

  #probe(
    run: Run,
    probe: Exclude<ProbeRequest["probe"], { type: "plugin" }>,
    { secret, secrets = [] }: ProbeRequest,
  ): Promise<Finding> {
    switch (probe.type) {
      case "tcp":
        return probeTcp(run, probe, this.#names, (this.#knock ??= this.#chooseKnock()));
      case "dns":
        return probeDns(run, probe, this.#names);
      case "icmp":
        return probeIcmp(run, probe, this.#names, this.#pinger);
      case "http":
        if (secret && !isHttpSecret(secret)) return wrongCredential(probe.credential, "basic or token");
        return probeHttp(run, probe, secret, { names: this.#names, regexes: this.#regexes });
      case "tls":
        return probeTls(run, probe, this.#names);
      case "snmp":
        if (secret?.type !== "snmp") return wrongCredential(probe.credential, "snmp");
        return this.#loadSnmp().then((snmp) => snmp.check(run, probe, secret));
      case "snmp_device":
        if (secret?.type !== "snmp") return wrongCredential(probe.credential, "snmp");
        return this.#loadSnmp().then((snmp) => snmp.poll(run, probe, secret));
      case "api":
        return import("../api/errand.ts").then(({ callApi }) => callApi(run, probe, secrets, this.#names));
      case "sweep": {
        const parts = { names: this.#names, pinger: this.#pinger, snmp: () => this.#loadSnmp() };
        return import("../sweep/sweep.ts").then(({ sweep }) => sweep(run, probe, secrets, parts));
      }
    }
  }
}
