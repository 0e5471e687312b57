import { statedRate, type Domain } from "./domain.ts";
import { BadDatagram, N, get, numbers, put, uptimeBetween } from "./record.ts";
import type { Rows } from "./rows.ts";
import type { Template } from "./template.ts";
import type { DataSet, Envelope } from "./waiting-room.ts";

export function isZero(view: DataView, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (view.getUint8(at) !== 0) return false;
  return true;
}

/** Calls `take` with each record in record.ts, and returns their number. */
export function eachRecord({ view, start, end }: DataSet, template: Template, take: () => void): number {
  let count = 0;
  let at = start;
  for (; at + template.shortestBytes <= end; count++) {
    if (end - at < 4 && count > 0 && isZero(view, at, end)) return count;
    at = template.read(view, at, end);
    take();
  }
  // What is left is padding, which nProbe does not even clear.
  if (count === 0 && !isZero(view, at, end))
    throw new BadDatagram("a set is shorter than one of its records");
  return count;
}

/** Uptimes count only as differences, which hold across their rollover after 49.7 days. */
function settleTimes({ isIpfix, exportedAt, uptime }: Envelope, template: Template, domain: Domain): void {
  const startTime = get(N.startTime);
  if (template.hasUptimes) {
    const bootTime = get(N.bootTime) || domain.bootTime;
    const uptimeNow = isIpfix ? exportedAt - bootTime : uptime;
    if (!isIpfix || bootTime > 0) put(N.endTime, exportedAt - uptimeBetween(get(N.endUptime), uptimeNow));
    if (startTime === 0) put(N.duration, uptimeBetween(get(N.startUptime), get(N.endUptime)));
  }
  if (startTime > 0 && get(N.duration) > 0) put(N.endTime, startTime + get(N.duration));
  put(N.endTime, exportedAt - get(N.endAgo));
  put(N.duration, startTime > 0 ? get(N.endTime) - startTime : get(N.startAgo) - get(N.endAgo));
}

/** Adds the flows of a set to `rows`, and returns their number. */
export function addFlows(set: DataSet, template: Template, rows: Rows): number {
  const { envelope } = set;
  const { exporter } = envelope;
  const domain = exporter.domain(envelope.domain);
  const usualRate = domain.rate || (template.hasSampler ? 0 : domain.onlySamplerRate);
  let [sampler, samplerRate, unknown] = [-1, 0, 0];

  function rateOfFlow(): number {
    const stated = statedRate();
    if (stated > 0) {
      exporter.state(stated);
      return stated;
    }
    if (template.hasSampler && sampler !== get(N.sampler)) {
      sampler = get(N.sampler);
      samplerRate = exporter.samplerRate(domain, sampler) ?? 0;
    }
    const rate =
      samplerRate || (domain.interfaces.size > 0 && domain.interfaces.get(get(N.inIf))) || usualRate;
    if (rate === 0 && sampler > 0) unknown += 1;
    return rate;
  }

  const count = eachRecord(set, template, () => {
    settleTimes(envelope, template, domain);
    numbers[N.samplingRate] = rateOfFlow();
    if (template.hasPacket) {
      put(N.bytes, get(N.frameSize) || get(N.ipLength));
      put(N.packets, 1);
    }
    rows.add(template.copy);
  });
  if (unknown > 0) exporter.note("unknown_sampler", `sampler ${sampler}`, unknown);
  return count;
}
