import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { chunks, getOrAdd } from "../../../shared/collections.ts";
import {
  listReportIds,
  MAX_REPORTS,
  takeReports,
  withdrawReports,
  type DeviceReport,
  type ReportOutcome,
} from "../../../shared/contracts/device-reports.ts";
import type { Fence } from "../../../shared/contracts/fence.ts";
import type { IntegrationSpec } from "../../../shared/contracts/integrations.ts";
import type { Found } from "../provider.ts";
import { labelOf, reportOf } from "./found.ts";
import type { Tally } from "./tally.ts";

type Parts = Readonly<{
  rpc: Rpc;
  /** Who reports, as the inventory knows it. */
  from: Readonly<{ tenant: string; integration: number; lease: Fence }>;
  spec: IntegrationSpec;
  tally: Tally;
  signal: AbortSignal;
}>;

/** Takes what one run finds to the inventory, and afterwards withdraws what has gone. */
export class Reporter {
  readonly #parts: Parts;
  readonly #present = new Set<string>();
  /** The first object that each device turned out to be, by its uid. */
  readonly #labels = new Map<string, string>();
  /** What each list is called that was read, by what the ids of its objects start with. */
  readonly #lists = new Map<string, string>();
  /** Their addresses may be free by the end of the run. */
  readonly #crowdedOut: DeviceReport[] = [];

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  keep(ids: readonly string[]): void {
    for (const id of ids) this.#present.add(id);
  }

  expect(kind: string, plural: string): void {
    this.#lists.set(`${kind}/`, plural);
  }

  async report(found: readonly Found[]): Promise<Map<string, ReportOutcome>> {
    const { tally } = this.#parts;
    const reports = new Map(found.map((each) => [each.id, reportOf(each, (message) => tally.warn(message))]));
    this.keep([...reports.keys()]);
    return this.#send([...reports.values()], (report) => this.#crowdedOut.push(report));
  }

  async finish(isComplete: boolean): Promise<void> {
    const { tally } = this.#parts;
    if (isComplete) await this.#withdraw();
    await this.#send(this.#crowdedOut, (report, { note }) => {
      tally.count("conflict");
      tally.warn(`${labelOf(report)} is left out: ${note ?? ""}`);
    });
  }

  async #send(
    all: readonly DeviceReport[],
    onConflict: (report: DeviceReport, outcome: ReportOutcome) => void,
  ): Promise<Map<string, ReportOutcome>> {
    const { rpc, from, spec, tally, signal } = this.#parts;
    const outcomes = new Map<string, ReportOutcome>();
    for (const reports of chunks(all, MAX_REPORTS)) {
      signal.throwIfAborted();
      const taken = await rpc(takeReports, {
        ...from,
        partition: spec.partition,
        source: spec.type,
        reports,
      });
      for (const each of taken) outcomes.set(each.id, each);
      for (const report of reports) {
        const each = outcomes.get(report.id);
        if (each?.outcome === "conflict") onConflict(report, each);
        else if (each) tally.count(each.outcome);
        if (each?.uid) this.#noteDevice(each.uid, labelOf(report));
        if (each?.outcome === "over_quota") tally.noteMiss(each.note ?? "the quota of devices is used up");
      }
    }
    return outcomes;
  }

  #noteDevice(uid: string, label: string): void {
    const first = getOrAdd(this.#labels, uid, () => label);
    if (first !== label)
      this.#parts.tally.warn(`${label} and ${first} are merged into one device; its merges say why`);
  }

  /** A token that has lost its rights can get empty lists instead of an error. */
  #emptiedList(known: readonly string[]): Readonly<{ plural: string; count: number }> | undefined {
    if (known.length > 0 && this.#present.size === 0) return { plural: "devices", count: known.length };
    for (const [prefix, plural] of this.#lists) {
      const isListed = (id: string): boolean => id.startsWith(prefix);
      const count = known.filter(isListed).length;
      // The last of its kind must be able to go.
      if (count > 1 && !this.#present.values().some(isListed)) return { plural, count };
    }
    return undefined;
  }

  async #withdraw(): Promise<void> {
    const { rpc, from, spec, tally, signal } = this.#parts;
    const known = await rpc(listReportIds, { tenant: from.tenant, integration: from.integration });
    const emptied = this.#emptiedList(known);
    if (emptied) {
      const { plural, count } = emptied;
      tally.noteMiss(`it lists no ${plural} at all, so the ${count} of earlier runs are left as they are`);
      return;
    }
    const gone = known.filter((id) => !this.#present.has(id));
    for (const ids of chunks(gone, MAX_REPORTS)) {
      signal.throwIfAborted();
      const deletes = "on_missing" in spec && spec.on_missing === "delete";
      const { deleted } = await rpc(withdrawReports, { ...from, ids, delete: deletes });
      tally.count("gone", ids.length);
      if (deleted > 0) tally.count("deleted", deleted);
    }
  }
}
