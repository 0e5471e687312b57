import { getOrAdd } from "../../../shared/collections.ts";
import { deviceKey } from "../../../shared/contracts/addresses.ts";
import type { ReportOutcome } from "../../../shared/contracts/device-reports.ts";
import { newDevice, UNDELETED, type DeviceRow } from "../device-rows.ts";
import { compare } from "../identity/compare.ts";
import { marksOfDevice } from "../identity/identifiers.ts";
import { marksOf, valuesOf } from "../identity/marks.ts";
import { holdsAddress, remembering, type DeviceChange } from "./changes.ts";
import type { StoredReport } from "./rows.ts";
import type { Surroundings } from "./surroundings.ts";

export type Report = Omit<StoredReport, "device_uid">;

export type Terms = Readonly<{ integration: number; partition: string; mayAdd: () => boolean }>;

function shortName(name: unknown): string | undefined {
  return typeof name === "string" ? name.toLowerCase().split(".")[0] : undefined;
}

/** An id is given out again when a database is made anew, so a new address needs a second sign. */
function isSameThing(before: Report, now: Report): boolean {
  const verdict = compare(marksOf(before.fields), marksOf(now.fields));
  return verdict.kind === "same" || shortName(before.fields.hostname) === shortName(now.fields.hostname);
}

/**
 * Why a report that only claims `address` is not of the device there. That takes one of its MACs or its name, unless the
 * device has neither, or is left over from a source that has gone.
 */
function objection({ claim, fields }: Report, address: string, device: DeviceRow): string | undefined {
  if (!claim?.addresses.includes(address) || device.discovery_sources.length === 0) return undefined;
  const [{ mac: macs }, name] = [marksOfDevice(device), shortName(device.hostname)];
  if (macs.some((mac) => claim.macs.includes(mac))) return undefined;
  if (name !== undefined && name === shortName(fields.hostname)) return undefined;
  const other = macs[0] === undefined ? name && `the name ${name}` : `the MAC ${macs[0]}`;
  return (
    other &&
    `it claims ${address}, but the device there has ${other}; if they are one, give the device its MAC or its name`
  );
}

/**
 * Decides which device each of an integration's reports is of. It does no I/O. Devices at different addresses that
 * turn out to have the same marks are merged afterwards, like any others.
 */
export class Placer {
  /** By id: what to store in place of the earlier report, or undefined for nothing. */
  readonly reports = new Map<string, StoredReport | undefined>();
  readonly #changes = new Map<string, DeviceChange>();
  readonly #terms: Terms;
  readonly #byUid = new Map<string, DeviceRow>();
  readonly #holders = new Map<string, DeviceRow>();
  readonly #deleted = new Map<string, DeviceRow>();
  /** By each address that they list over SNMP, and each of their marks. */
  readonly #claimants = new Map<string, DeviceRow[]>();
  /** This integration's, by id and by device. */
  readonly #own = new Map<string, StoredReport>();
  readonly #ownOf = new Map<string, StoredReport>();
  readonly #reportedByOthers = new Set<string>();

  constructor(terms: Terms, { devices, reports }: Surroundings) {
    this.#terms = terms;
    for (const device of devices) {
      this.#byUid.set(device.uid, device);
      if (device.partition !== terms.partition) continue;
      const place = holdsAddress(device) ? this.#holders : this.#deleted;
      if (!place.has(device.ip)) place.set(device.ip, device);
      if (device.deleted_at !== null) continue;
      for (const claim of new Set([...(device.system?.addresses ?? []), ...valuesOf(marksOfDevice(device))]))
        getOrAdd(this.#claimants, claim, () => []).push(device);
    }
    for (const report of reports) {
      if (report.integration === terms.integration) this.#hold(report);
      else this.#reportedByOthers.add(report.device_uid);
    }
  }

  /** In the order in which they must be stored, since one can take the address that another has left. */
  get changes(): DeviceChange[] {
    return [...this.#changes.values()];
  }

  place(report: Report): ReportOutcome {
    const { id, ip } = report;
    const before = this.#own.get(id);
    const earlier = before && this.#byUid.get(before.device_uid);
    if (before && earlier?.partition === this.#terms.partition) {
      const staysPut =
        ip === null || [before.ip, earlier.ip, ...(earlier.system?.addresses ?? [])].includes(ip);
      if (staysPut && earlier.deleted_by !== null) return { id, outcome: "excluded", uid: null };
      if (staysPut && holdsAddress(earlier)) return this.#attach(report, earlier, "updated");
      const isFree = earlier.deleted_at === null && this.#isOnly(earlier, before);
      if (ip !== null && isFree && !this.#holders.has(ip) && isSameThing(before, report))
        return this.#move(report, earlier, ip);
    }
    if (before) this.#release(before);
    return ip === null ? this.#placeByMarks(report) : this.#placeAt(report, ip);
  }

  #placeAt(report: Report, ip: string): ReportOutcome {
    const { id } = report;
    const holder = this.#holders.get(ip);
    const rival = holder && this.#ownOf.get(holder.uid);
    if (rival?.ip === ip)
      return { id, outcome: "conflict", uid: null, note: `${rival.id} has its address, ${ip}` };
    const note = holder && objection(report, ip, holder);
    if (note) return { id, outcome: "conflict", uid: null, note };
    const device = holder ?? this.#knownElsewhere(report, ip);
    if (!device) return this.#add(report, ip);

    if (rival) this.#release(rival);
    const outcome = this.#attach(report, device, "updated");
    // It was there by a weaker sign. If its own address is taken, the next run says so.
    if (rival?.ip && !this.#holders.has(rival.ip)) this.#add(rival, rival.ip);
    return outcome;
  }

  /** A device that lists this address over SNMP, or that stands at another address of the report. */
  #knownElsewhere(report: Report, ip: string): DeviceRow | undefined {
    const { addresses, fields } = report;
    const [only, ...more] = this.#claimants.get(ip) ?? [];
    const name = shortName(fields.hostname);
    // Container bridges and the like give many devices one address.
    const atOthers = addresses
      .flatMap((address) => this.#holders.get(address) ?? [])
      .filter(
        (device) => (shortName(device.hostname) ?? name) === name && !objection(report, device.ip, device),
      );
    return [...(only && more.length === 0 && !objection(report, ip, only) ? [only] : []), ...atOthers].find(
      (device) =>
        !this.#ownOf.has(device.uid) && compare(marksOfDevice(device), marksOf(fields)).kind !== "different",
    );
  }

  #placeByMarks(report: Report): ReportOutcome {
    const marks = marksOf(report.fields);
    const device = valuesOf(marks)
      .flatMap((value) => this.#claimants.get(value) ?? [])
      .find((each) => !this.#ownOf.has(each.uid) && compare(marksOfDevice(each), marks).kind === "same");
    return device
      ? this.#attach(report, device, "updated")
      : { id: report.id, outcome: "no_address", uid: null };
  }

  /** One that was deleted at this address comes back with its uid, and so its history, unless it is other hardware. */
  #add(report: Report, ip: string): ReportOutcome {
    if (!this.#terms.mayAdd()) return { id: report.id, outcome: "over_quota", uid: null };
    const old = this.#deleted.get(ip);
    const isBack =
      old &&
      !this.#ownOf.has(old.uid) &&
      compare(marksOfDevice(old), marksOf(report.fields)).kind !== "different";
    // What a user wrote went with the deletion, and so did the polling that discovery had set up.
    const blank = { written: null, observed: {}, system: null, discovery_sources: [] };
    const device = isBack ? Object.assign(old, UNDELETED, blank) : newDevice(this.#terms.partition, ip);
    this.#deleted.delete(ip);
    this.#holders.set(ip, device);
    this.#byUid.set(device.uid, device);
    this.#changes.delete(device.uid);
    this.#changes.set(device.uid, { device, state: "created" });
    return this.#attach(report, device, "created");
  }

  #move(report: Report, device: DeviceRow, ip: string): ReportOutcome {
    this.#holders.delete(device.ip);
    this.#holders.set(ip, device);
    this.#changes.delete(device.uid);
    this.#changes.set(device.uid, { device, state: "moved", why: `it was at ${device.ip}` });
    Object.assign(device, { ip, key: deviceKey(device.partition, ip) });
    return this.#attach(report, device, "updated");
  }

  #attach(report: Report, device: DeviceRow, outcome: "created" | "updated"): ReportOutcome {
    // What it remembered of a source that has gone may be of another thing.
    if (device.discovery_sources.length === 0) device.observed = {};
    const stored = { ...report, device_uid: device.uid };
    this.#hold(stored);
    this.reports.set(report.id, stored);
    this.#touch(device);
    return { id: report.id, outcome, uid: device.uid };
  }

  #release(report: StoredReport): void {
    this.#own.delete(report.id);
    this.#ownOf.delete(report.device_uid);
    this.reports.set(report.id, undefined);
    const device = this.#byUid.get(report.device_uid);
    if (!device || !holdsAddress(device)) return;
    if (this.#isOnly(device, report))
      Object.assign(device, { observed: remembering(device, report), discovery_sources: [] });
    this.#touch(device);
  }

  /** Whether nothing knows it but this report. */
  #isOnly({ uid, merged_into, discovery_sources }: DeviceRow, { source }: StoredReport): boolean {
    if (this.#reportedByOthers.has(uid) || merged_into !== null) return false;
    return discovery_sources.every((each) => each === source);
  }

  #hold(report: StoredReport): void {
    this.#own.set(report.id, report);
    this.#ownOf.set(report.device_uid, report);
  }

  #touch(device: DeviceRow): void {
    if (!this.#changes.has(device.uid)) this.#changes.set(device.uid, { device, state: "updated" });
  }
}
