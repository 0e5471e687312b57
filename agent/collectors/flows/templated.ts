import { addFlows, eachRecord, isZero } from "./data-sets.ts";
import type { Exporter } from "./exporter.ts";
import { BadDatagram } from "./record.ts";
import type { Rows } from "./rows.ts";
import { FIRST_TEMPLATE_ID, readTemplates } from "./template-sets.ts";
import type { Layout, Template } from "./template.ts";
import type { DataSet, Envelope, WaitingRoom } from "./waiting-room.ts";

// NetFlow v9 (RFC 3954) and IPFIX (RFC 7011), which differ in their headers and little else.

const V9 = { headerBytes: 20, templates: 0, options: 1 };
const IPFIX = { headerBytes: 16, templates: 2, options: 3 };

type Definition = Readonly<{ id: number; layout: Layout }>;
type Readable = Readonly<{ set: DataSet; template: Template }>;

function envelopeOf(exporter: Exporter, port: number, view: DataView): Envelope & { sequence: number } {
  const isIpfix = view.getUint16(0) === 10;
  if (view.byteLength < (isIpfix ? IPFIX : V9).headerBytes)
    throw new BadDatagram("it ends within its header");
  const length = view.getUint16(2);
  if (isIpfix && (length > view.byteLength || !isZero(view, length, view.byteLength)))
    throw new BadDatagram(`it has ${view.byteLength} bytes, and says ${length}`);
  const at = isIpfix ? 4 : 8;
  return {
    exporter,
    port,
    isIpfix,
    arrivedAt: exporter.seenAt,
    uptime: isIpfix ? 0 : view.getUint32(4),
    exportedAt: view.getUint32(at) * 1000,
    sequence: view.getUint32(at + 4),
    domain: view.getUint32(at + 8) + (isIpfix ? 2 ** 32 : 0),
  };
}

/** Its templates and data sets in order. It changes nothing, so a datagram that is cut off leaves no trace. */
function partsOf(envelope: Envelope, view: DataView): (Definition | DataSet)[] {
  const { isIpfix } = envelope;
  const { headerBytes, templates, options } = isIpfix ? IPFIX : V9;
  const parts: (Definition | DataSet)[] = [];
  // Some exporters fill the datagram up with zeros.
  for (let at = headerBytes; !isZero(view, at, view.byteLength);) {
    const length = at + 4 <= view.byteLength ? view.getUint16(at + 2) : 0;
    if (length < 4 || at + length > view.byteLength) throw new BadDatagram("a set's length does not fit it");
    const [id, start, end] = [view.getUint16(at), at + 4, at + length];
    if (id >= FIRST_TEMPLATE_ID) parts.push({ envelope, id, view, start, end });
    else if (id === templates || id === options) {
      for (const [defined, layout] of readTemplates({ view, start, end, isIpfix }, id === options))
        parts.push({ id: defined, layout });
    }
    at = end;
  }
  return parts;
}

/** Returns how many records it had. Options are read before any flow, so that their rates apply to all. */
function takeOptions(sets: readonly Readable[]): number {
  let records = 0;
  for (const { set, template } of sets.filter((each) => each.template.layout.isOptions)) {
    const { exporter, domain: key } = set.envelope;
    const domain = exporter.domain(key);
    records += eachRecord(set, template, () => exporter.takeOptions(domain, template));
  }
  return records;
}

/** All or none. */
function takeFlows(envelope: Envelope, sets: readonly Readable[], rows: Rows): number {
  const { exporter, isIpfix, arrivedAt } = envelope;
  const protocol = isIpfix ? "ipfix" : "netflow9";
  rows.begin(exporter.address, exporter.address, protocol, arrivedAt);
  for (const { set, template } of sets) if (!template.layout.isOptions) addFlows(set, template, rows);
  const flows = rows.keep();
  exporter.took(protocol, flows);
  return flows;
}

/** A set that waited came in a datagram of its own, so its fault is not that of the one with the template. */
function apart({ set }: Readable, work: () => void): void {
  try {
    work();
  } catch (error) {
    if (!(error instanceof BadDatagram)) throw error;
    set.envelope.exporter.note("bad_message", error.message);
  }
}

export function decodeTemplated(
  exporter: Exporter,
  port: number,
  view: DataView,
  rows: Rows,
  room: WaitingRoom,
): void {
  const envelope = envelopeOf(exporter, port, view);
  const { domain, isIpfix, sequence } = envelope;
  const [own, released, early]: [Readable[], Readable[], DataSet[]] = [[], [], []];
  const place = (set: DataSet, known: Readable[], otherwise: (unknown: DataSet) => void): void => {
    const template = exporter.find(domain, set.id, set.envelope.port);
    if (template) known.push({ set, template });
    else otherwise(set);
  };
  const hold = (set: DataSet): void => room.hold(set);

  const parts = partsOf(envelope, view);
  for (const part of parts) {
    if ("layout" in part) exporter.define(domain, part.id, port, part.layout);
    else place(part, own, (set) => early.push(set));
  }
  for (const set of early) place(set, own, hold);
  for (const part of parts) {
    if ("layout" in part)
      for (const set of room.release(exporter, domain, part.id)) place(set, released, hold);
  }

  let records = 0;
  for (const each of released) apart(each, () => takeOptions([each]));
  try {
    records += takeOptions(own);
  } finally {
    for (const each of released) apart(each, () => takeFlows(each.set.envelope, [each], rows));
  }
  records += takeFlows(envelope, own, rows);

  exporter.checkClock(envelope.exportedAt);
  if (!isIpfix) exporter.follow(`${port} ${domain}`, sequence, 1, "datagram");
  else exporter.follow(`${port} ${domain}`, sequence, early.length > 0 ? undefined : records, "record");
}
