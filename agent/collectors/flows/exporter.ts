import { isDeepStrictEqual } from "node:util";
import { sum } from "../../../shared/collections.ts";
import type { CollectorName } from "../../../shared/contracts/collector-problems.ts";
import type { SenderReport } from "../../../shared/contracts/collectors.ts";
import { MAX_SAMPLING_RATE } from "../../../shared/flows/block.ts";
import { Sender } from "../senders.ts";
import { Domain, type SavedDomain } from "./domain.ts";
import { Template, type Layout } from "./template.ts";
import { plural } from "../../../shared/contracts/plural.ts";

export type SavedExporter = Readonly<{
  address: string;
  seenAt: number;
  domains: readonly (readonly [key: number, domain: SavedDomain])[];
}>;

/**
 * In units of about 40 bytes: one for each field of a template or rate, and some for each template and domain.
 * When the agent has its fill, exporters keep only their small share, so that one that floods harms no other.
 */
const ROOM = { exporter: 50_000, agent: 1_000_000, share: 1000, template: 20, domain: 20 };
const MAX_SEQUENCES = 256;
/** A step beyond this is an exporter that has restarted. */
const MAX_SEQUENCE_STEP = 1_000_000;
const MAX_REORDERING = 1000;
const MAX_STATED_RATES = 16;

/** What all exporters of an agent share. */
export type Commons = { used: number; isUnsaved: boolean };

function weightOf({ fields }: Layout): number {
  return ROOM.template + fields.length / 3;
}

/** One address that sends flows, with its templates and sampling rates. */
export class Exporter extends Sender {
  readonly #commons: Commons;
  /** By version and id, the most recently defined last. */
  readonly #domains = new Map<number, Domain>();
  readonly #expected = new Map<string, number>();
  readonly #rates = new Set<number>();
  #used = 0;

  constructor(address: string, now: number, commons: Commons) {
    super(address, now);
    this.#commons = commons;
  }

  get used(): number {
    return this.#used;
  }

  find(domain: number, id: number, port: number): Template | undefined {
    return this.#domains.get(domain)?.find(id, port);
  }

  domain(key: number): Domain {
    return this.#domains.get(key) ?? new Domain();
  }

  /** Line cards often send the flows, and the route processor the table of samplers. */
  samplerRate(domain: Domain, sampler: number): number | undefined {
    if (sampler === 0 || domain.samplers.has(sampler)) return domain.samplers.get(sampler);
    return this.#domains
      .values()
      .find(({ samplers }) => samplers.has(sampler))
      ?.samplers.get(sampler);
  }

  define(key: number, id: number, port: number, layout: Layout): void {
    const domain = this.domain(key);
    const known = domain.templates.get(id)?.get(port);
    const isSame = known !== undefined && isDeepStrictEqual(known.layout, layout);
    const weigh = (): number =>
      sum([...(domain.templates.get(id)?.values() ?? [])].map((each) => weightOf(each.layout)));
    const before = weigh() - (this.#domains.has(key) ? 0 : ROOM.domain);
    domain.define(id, port, isSame ? known : new Template(layout));
    this.#domains.delete(key);
    this.#domains.set(key, domain);
    if (!isSame) this.#grow(weigh() - before);
  }

  /** Takes the options record in record.ts. */
  takeOptions(domain: Domain, template: Template): void {
    const before = domain.samplers.size + domain.interfaces.size;
    if (domain.takeOptions(template)) this.#grow(domain.samplers.size + domain.interfaces.size - before);
  }

  /** Notes a rate that a header or a flow states. */
  state(rate: number): void {
    if (rate === 0 || rate > MAX_SAMPLING_RATE || this.#rates.has(rate)) return;
    if (this.#rates.add(rate).size > MAX_STATED_RATES)
      this.#rates.delete(this.#rates.values().next().value ?? 0);
  }

  /** `count` is how far this datagram moves the sequence on, unless that is not known. */
  follow(stream: string, sequence: number, count: number | undefined, unit: string): void {
    const expected = this.#expected.get(stream);
    const step = expected === undefined ? 0 : (sequence - expected) | 0;
    if (step < 0 && step > -MAX_REORDERING * (count || 1)) return;
    if (step > 0 && step < MAX_SEQUENCE_STEP) this.note("sequence_gap", `${plural(step, unit)} missing`);
    if (this.#expected.size >= MAX_SEQUENCES) this.#expected.clear();
    if (count === undefined) this.#expected.delete(stream);
    else this.#expected.set(stream, (sequence + count) >>> 0);
  }

  override report(collector: CollectorName, now: number): SenderReport {
    const domains = [...this.#domains.values()];
    const rates = domains.flatMap(({ rate, samplers, interfaces }) => [
      rate,
      ...samplers.values(),
      ...interfaces.values(),
    ]);
    const stated = [...new Set([...rates, ...this.#rates])].filter((rate) => rate > 0);
    return {
      ...super.report(collector, now),
      templates: sum(domains.map(({ templates }) => templates.size)),
      sampling_rates: stated.slice(0, MAX_STATED_RATES).sort((a, b) => a - b),
    };
  }

  save(): SavedExporter {
    const domains = [...this.#domains].map(([key, domain]) => [key, domain.save()] as const);
    return { address: this.address, seenAt: this.seenAt, domains };
  }

  restore({ seenAt, domains }: SavedExporter): void {
    this.seenAt = seenAt;
    for (const [key, { templates, samplers, interfaces, rate, bootTime }] of domains) {
      for (const [id, port, layout] of templates) this.define(key, id, port, layout);
      const domain = Object.assign(this.domain(key), { rate, bootTime });
      for (const [id, each] of samplers) domain.samplers.set(id, each);
      for (const [id, each] of interfaces) domain.interfaces.set(id, each);
      this.#grow(samplers.length + interfaces.length);
    }
  }

  #count(units: number): void {
    this.#used += units;
    this.#commons.used += units;
  }

  #grow(units: number): void {
    this.#commons.isUnsaved = true;
    this.#count(units);
    const isOver = (): boolean => this.#used > (this.#commons.used > ROOM.agent ? ROOM.share : ROOM.exporter);
    for (const [key, domain] of this.#domains) {
      for (const [id, byPort] of domain.templates) {
        if (!isOver()) return;
        domain.templates.delete(id);
        this.#count(-sum([...byPort.values()].map(({ layout }) => weightOf(layout))));
        this.note("too_many_templates", `template ${id} was forgotten`);
      }
      this.#domains.delete(key);
      this.#count(-(ROOM.domain + domain.samplers.size + domain.interfaces.size));
    }
  }
}
