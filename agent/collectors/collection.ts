import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { chunks, sum } from "../../shared/collections.ts";
import type { CollectorProblem } from "../../shared/contracts/collector-problems.ts";
import {
  MAX_REPORTED_SENDERS,
  type CollectionReport,
  type CollectorReport,
  type SenderReport,
} from "../../shared/contracts/collectors.ts";
import type { TrapAccess } from "../../shared/contracts/snmp.ts";
import type { Logger } from "../../shared/log.ts";
import { Background, atMost, pause } from "../../shared/loops.ts";
import { CARGOES, REPORT_PATH, type Cargo } from "../../shared/shipments.ts";
import { Spool } from "../spool/spool.ts";
import { createCollectors, type CollectorSettings } from "./catalogue.ts";
import { Doorkeeper } from "./doorkeeper.ts";
import { KernelDrops } from "./kernel-drops.ts";
import { Problems } from "./senders.ts";
import { Shipper } from "./shipper.ts";
import type { Uplink } from "../uplink.ts";

export type CollectionOptions = Readonly<{
  settings: CollectorSettings;
  dataDir: string;
  /** For each cargo, so that a flood of flows pushes out no log and no result. */
  spoolLimitBytes: number;
  uplink: Uplink;
  now: () => number;
  log: Logger;
}>;

const REPORT_EVERY_MS = 2000;
const OPEN_AGAIN_MS = 5000;
const MAX_UNREPORTED = 20 * MAX_REPORTED_SENDERS;

/** All that an agent collects: its collectors, their way to the core, and its report of them. */
export class Collection {
  readonly #options: CollectionOptions;
  readonly #run = randomBytes(8).toString("hex");
  readonly #shippers: Record<Cargo, Shipper>;
  readonly #keepers: Doorkeeper[];
  readonly #background: Background;
  readonly #kernel = new KernelDrops();
  readonly #drops = new Map<Doorkeeper, Problems<CollectorProblem>>();
  readonly #unreported = new Map<string, SenderReport>();
  #reported = "";

  constructor(options: CollectionOptions) {
    const { settings, dataDir, spoolLimitBytes: limitBytes, uplink, now, log } = options;
    this.#options = options;
    this.#background = new Background(log);
    const shipperOf = (cargo: Cargo): Shipper => {
      const spool = new Spool({ directory: join(dataDir, `spool-${cargo}`), limitBytes, log });
      return new Shipper({ cargo, run: this.#run, spool, uplink, log });
    };
    this.#shippers = { flows: shipperOf("flows"), logs: shipperOf("logs") };
    this.#keepers = createCollectors(settings, { now, dataDir, shippers: this.#shippers, log })
      .filter(({ doors }) => doors.length > 0)
      .map((collector) => new Doorkeeper(collector, log));
    for (const keeper of this.#keepers) this.#drops.set(keeper, new Problems());
  }

  async start(): Promise<void> {
    const openAll = async (): Promise<void> => {
      for (const keeper of this.#keepers) await keeper.openAll();
    };
    for (const cargo of CARGOES) await this.#shippers[cargo].start();
    for (const { collector } of this.#keepers) await collector.start?.();
    await openAll();
    this.#background.repeat("open the collectors' ports", OPEN_AGAIN_MS, openAll);
    this.#background.repeat("report on the collectors", 0, async () => {
      await this.#report();
      await pause(this.#reported === "" ? 100 : REPORT_EVERY_MS, this.#background.signal);
    });
  }

  async stop(): Promise<void> {
    await atMost(REPORT_EVERY_MS, this.#background.stop());
    await Promise.all(this.#keepers.map((keeper) => keeper.closeAll()));
    for (const { collector } of this.#keepers) await collector.stop?.();
    await Promise.all(CARGOES.map((cargo) => this.#shippers[cargo].settle()));
  }

  admit(access: TrapAccess): void {
    for (const { collector } of this.#keepers) collector.admit?.(access);
  }

  async #tally(): Promise<CollectorReport[]> {
    const ports = this.#keepers.flatMap(({ udpPorts }) => udpPorts);
    const kernel = ports.length > 0 ? await this.#kernel.read(ports) : new Map<number, number>();
    const reports: CollectorReport[] = [];
    for (const [keeper, drops] of this.#drops) {
      const { name, cargo, tally } = keeper.collector;
      const rise = (code: CollectorProblem, total: number, unit: string): void => {
        const more = total - (drops.all[code]?.count ?? 0);
        if (more > 0) drops.add(code, this.#options.now(), `${more} ${unit} the last time`, more);
      };
      rise("kernel_drops", sum(keeper.udpPorts.map((port) => kernel.get(port) ?? 0)), "datagrams");
      if (keeper === this.#keepers.find(({ collector }) => collector.cargo === cargo))
        rise("spool_full", this.#shippers[cargo].dropped, cargo);

      const { senders, problems } = await tally();
      for (const sender of senders) {
        const key = `${name} ${sender.address}`;
        if (this.#unreported.size < MAX_UNREPORTED || this.#unreported.has(key))
          this.#unreported.set(key, sender);
      }
      reports.push({ collector: name, listeners: keeper.listeners, problems: drops.plus(problems) });
    }
    return reports;
  }

  /** An agent that nothing sends to says so once. */
  async #report(): Promise<void> {
    const { uplink } = this.#options;
    if (this.#reported === "" && !uplink.isOpen) return;
    const collectors = await this.#tally();
    const state = JSON.stringify(collectors);
    if (!uplink.isOpen || (state === this.#reported && this.#unreported.size === 0)) return;
    const pages = [...chunks([...this.#unreported], MAX_REPORTED_SENDERS)];
    for (const page of pages.length > 0 ? pages : [[]]) {
      const report: CollectionReport = {
        run: this.#run,
        collectors,
        senders: page.map(([, sender]) => sender),
      };
      await uplink.post(REPORT_PATH, Buffer.from(JSON.stringify(report)));
      for (const [key] of page) this.#unreported.delete(key);
    }
    this.#reported = state;
  }
}
