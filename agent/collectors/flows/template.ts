import { sum } from "../../../shared/collections.ts";
import { COPY_ALL, Copy } from "./copy.ts";
import { READ, elementOf, type Element } from "./elements.ts";
import { readEthernetFrame, readIpPacket, readMplsPacket } from "./frame.ts";
import { BadDatagram, N, clear, put, putIpv4, putIpv6, readUnsigned } from "./record.ts";

/** As it is kept across restarts. `fields` has three numbers for each: enterprise, id and length. */
export type Layout = Readonly<{ isOptions: boolean; fields: readonly number[] }>;

const VARIABLE = 65_535;
const NTP_ERA_SECONDS = 2_208_988_800;
const ADDRESS_TARGETS = 100;
/** What a flow may have although no field gives it. */
const WORKED_OUT = new Set<number>([N.endTime, N.duration, N.samplingRate, N.icmp]);

/** Numbers, addresses and frames each have places of their own. */
function targetOf({ read, place }: Element): number {
  return read >= READ.ethernetFrame ? -1 : read >= READ.ipv4 ? ADDRESS_TARGETS + place : place;
}

function readNtpTime(view: DataView, at: number): number {
  const seconds = view.getUint32(at);
  if (seconds === 0) return 0;
  // The count starts over in 2036.
  const since1970 = seconds - NTP_ERA_SECONDS + (seconds < NTP_ERA_SECONDS ? 2 ** 32 : 0);
  return since1970 * 1000 + Math.round((view.getUint32(at + 4) * 1000) / 2 ** 32);
}

function readRare(view: DataView, at: number, length: number, read: number, place: number): void {
  if (read === READ.ipv6) putIpv6(place, view, at);
  else if (read === READ.seconds) put(place, readUnsigned(view, at, length) * 1000);
  else if (read === READ.microseconds) put(place, Math.round(readUnsigned(view, at, length) / 1000));
  else if (read === READ.ntpTime) put(place, readNtpTime(view, at));
  else if (read === READ.float) put(place, length === 4 ? view.getFloat32(at) : view.getFloat64(at));
  else if (read === READ.mplsLabel) put(place, readUnsigned(view, at, 3) >> 4);
  else if (read === READ.ethernetFrame) readEthernetFrame(view, at, at + length);
  else if (read === READ.mplsPacket) readMplsPacket(view, at, at + length);
  else readIpPacket(view, at, at + length);
}

/** The layout of one kind of record, compiled into the steps that read it. */
export class Template {
  readonly layout: Layout;
  /** With every field of variable length empty. */
  readonly shortestBytes: number;
  /** Its records are sampled packets. */
  readonly hasPacket: boolean;
  readonly hasUptimes: boolean;
  readonly hasSampler: boolean;
  readonly copy: Copy;
  /** Three numbers each: how to read, the place, and the length. Each takes a byte at least, which bounds the work. */
  readonly #steps: Int32Array;

  constructor(layout: Layout) {
    const fields = Array.from({ length: layout.fields.length / 3 }, (_, index) => {
      const [enterprise = 0, id = 0, length = 0] = layout.fields.slice(3 * index, 3 * index + 3);
      return { length, element: elementOf(enterprise, id, length) };
    }).filter(({ length }) => length > 0);
    const bestRanks = new Map<number, number>();
    for (const element of fields.flatMap((field) => field.element ?? []))
      bestRanks.set(targetOf(element), Math.min(element.rank, bestRanks.get(targetOf(element)) ?? Infinity));

    const steps: [read: number, place: number, length: number][] = [];
    for (const { length, element } of fields) {
      const last = steps.at(-1);
      if (element && element.rank === bestRanks.get(targetOf(element)))
        steps.push([element.read, element.place, length]);
      else if (last?.[0] === READ.skip && last[2] + length < VARIABLE) last[2] += length;
      else steps.push([READ.skip, 0, length]);
    }
    this.layout = layout;
    this.shortestBytes = sum(fields.map(({ length }) => (length === VARIABLE ? 1 : length)));
    if (this.shortestBytes === 0) throw new BadDatagram("a template describes records of no length");
    this.hasPacket = bestRanks.has(-1);
    this.hasUptimes = bestRanks.has(N.endUptime);
    this.hasSampler = bestRanks.has(N.sampler);
    this.copy = this.hasPacket
      ? COPY_ALL
      : new Copy(
          (place) => bestRanks.has(place) || WORKED_OUT.has(place),
          (place) => bestRanks.has(ADDRESS_TARGETS + place),
        );
    this.#steps = Int32Array.from(steps.flat());
  }

  /** Reads one record into record.ts, and returns where it ends. */
  read(view: DataView, start: number, end: number): number {
    const steps = this.#steps;
    let at = start;
    clear();
    for (let step = 0; step < steps.length; step += 3) {
      const read = steps[step] ?? 0;
      const place = steps[step + 1] ?? 0;
      let length = steps[step + 2] ?? 0;
      if (length === VARIABLE && at < end) {
        length = view.getUint8(at++);
        if (length === 255 && at + 2 <= end) {
          length = view.getUint16(at);
          at += 2;
        }
      }
      if (at + length > end) throw new BadDatagram("a field is longer than its set");
      if (read === READ.number) put(place, readUnsigned(view, at, length));
      else if (read === READ.ipv4) putIpv4(place, view, at);
      else if (read !== READ.skip) readRare(view, at, length, read, place);
      at += length;
    }
    return at;
  }
}
