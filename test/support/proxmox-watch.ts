import { answerOf, type PveAnswer } from "../../cli/simulator/proxmox/api.ts";
import { AUDITOR, type PveCluster } from "../../cli/simulator/proxmox/cluster.ts";
import { Site } from "../../services/integrations/calls/site.ts";
import { Api } from "../../services/integrations/proxmox/api.ts";
import { batched } from "../../services/integrations/proxmox/batches.ts";
import { readCluster } from "../../services/integrations/proxmox/reading.ts";
import { survey } from "../../services/integrations/proxmox/survey.ts";
import { eventsBetween } from "../../services/integrations/virtualization/events.ts";
import { merge } from "../../services/integrations/virtualization/merge.ts";
import type { Picture } from "../../services/integrations/virtualization/picture.ts";
import { VIRTUAL_KINDS } from "../../shared/contracts/virtual-facts.ts";
import { sampleCluster } from "./proxmox.ts";

export const SOURCE = { provider: "proxmox", partition: "default", integration: "pve", intervalMs: 60_000 };

/** Reads a simulated cluster again and again, with no agent and no database. */
export class Watch {
  picture!: Picture;
  problems: readonly string[] = [];
  events: string[] = [];
  paths: string[] = [];
  arp = new Map<string, string[]>();
  /** Changes an answer on its way. */
  tamper: (path: string, answer: PveAnswer) => PveAnswer = (_, answer) => answer;
  readonly #cluster: PveCluster;
  #readings = 0;

  constructor(cluster: PveCluster) {
    this.#cluster = cluster;
  }

  async reading({ via = this.#cluster.nodes[0]!.name, details = true, asksAgents = true } = {}) {
    this.paths = [];
    const authorization = `PVEAPIToken=${this.#cluster.token}`;
    const answer = (url: string) => {
      const path = url.replace("/api2/json", "");
      this.paths.push(path);
      return this.tamper(path, answerOf(this.#cluster, via, { method: "GET", url, authorization }));
    };
    const carry = async (requests: readonly object[]) =>
      requests.map((each) => answer((each as { get: string }).get));
    const api = new Api(batched(new Site("https://pve", carry, new AbortController().signal)));
    const at = new Date(60_000 * ++this.#readings).toISOString();
    return readCluster({
      api,
      survey: { ...(await survey(api)), at },
      asksAgents,
      known: this.picture,
      isDue: (last) => details || !last,
    });
  }

  async read(options: Parameters<Watch["reading"]>[0] = {}): Promise<this> {
    const [before, reading] = [this.picture, await this.reading(options)];
    this.picture = merge(before, reading, SOURCE, this.arp);
    this.problems = reading.problems;
    this.events = eventsBetween("t", before, this.picture).map(({ message }) => message);
    return this;
  }

  guest(vmid: number) {
    return this.picture.guest.find(({ key }) => key === String(vmid))!;
  }

  get ids(): string[] {
    return VIRTUAL_KINDS.flatMap((kind) =>
      this.picture[kind].map(({ key, id }) => `${kind} ${key} ${id}`),
    ).sort();
  }
}

export async function watched(options = {}) {
  const { cluster, clock } = sampleCluster("192.0.2", options);
  return { cluster, clock, watch: await new Watch(cluster).read() };
}
export const without = (...lacking: string[]) => AUDITOR.filter((each) => !lacking.includes(each));
