import { Bell } from "../../shared/bell.ts";
import { sum } from "../../shared/collections.ts";
import { noteGarbage } from "../../shared/garbage.ts";
import type { Logger } from "../../shared/log.ts";
import { Background, atMost, pause } from "../../shared/loops.ts";
import {
  COLLECTED_PATH,
  MAX_REQUEST_BYTES,
  MAX_SHIPMENT_BYTES,
  encodeShipment,
  type Cargo,
} from "../../shared/shipments.ts";
import { Packer } from "../../shared/zstd.ts";
import type { Spool } from "../spool/spool.ts";
import type { Uplink } from "../uplink.ts";

export type ShipperParts = Readonly<{
  cargo: Cargo;
  run: string;
  spool: Spool;
  uplink: Pick<Uplink, "isOpen" | "post">;
  log: Logger;
}>;

type Waiting = Readonly<{ data: Buffer; items: number; since: number }>;

/** Past either, what waits goes to the disk. So a healthy agent writes nothing, and a crash loses little. */
const SPOOL_AFTER = { ms: 1500, bytes: 8 * 1024 * 1024 };
/** If the disk cannot keep up either, more than this is dropped. */
const MAX_HELD_BYTES = 64 * 1024 * 1024;
const LOOK_EVERY_MS = 250;
const LAST_TRY_MS = 1000;
/** A request grows while it is answered quickly, to fill a long link, and shrinks on a thin one. */
const REQUEST = { smallest: 64 * 1024, quickMs: 500, slowMs: 2000, shipments: 200 };

/** Gets one cargo to the core in the order in which it was gathered: from memory, or by way of the spool. */
export class Shipper {
  readonly #parts: ShipperParts;
  readonly #background: Background;
  readonly #packer = new Packer();
  readonly #bell = new Bell();
  /** All are newer than what is in the spool, or on its way there. */
  #waiting: Waiting[] = [];
  #packing: Promise<void> = Promise.resolve();
  #spooling: Promise<unknown> = Promise.resolve();
  #sequence = 0;
  #heldBytes = 0;
  #overflow = 0;
  #requestBytes = 4 * REQUEST.smallest;

  constructor(parts: ShipperParts) {
    this.#parts = parts;
    this.#background = new Background(parts.log);
  }

  /** Items, since the agent started. */
  get dropped(): number {
    return this.#parts.spool.dropped + this.#overflow;
  }

  /** A sender that can be made to wait should be. */
  get isBehind(): boolean {
    return this.#heldBytes > MAX_HELD_BYTES / 2;
  }

  async start(): Promise<void> {
    await this.#parts.spool.open();
    this.#background.repeat(`send ${this.#parts.cargo} to the core`, 0, () => this.#sendSome());
    this.#background.every("spool what waits", LOOK_EVERY_MS, () => {
      const since = this.#waiting[0]?.since ?? Infinity;
      if (performance.now() - since > SPOOL_AFTER.ms) this.#spoolWaiting();
    });
  }

  /** What the core has not taken within a second is in the spool for the next start. */
  async settle(): Promise<void> {
    await this.#packing;
    const deadline = performance.now() + LAST_TRY_MS;
    while (this.#waiting.length > 0 && this.#parts.uplink.isOpen && performance.now() < deadline)
      await pause(10);
    this.#spoolWaiting();
    await this.#spooling;
    await atMost(LAST_TRY_MS, this.#background.stop());
  }

  /** `payload` is at most MAX_PAYLOAD_BYTES, and must not be changed afterwards. */
  send(payload: Uint8Array, items: number): void {
    if (this.#heldBytes > MAX_HELD_BYTES) {
      this.#overflow += items;
      return;
    }
    // Its compressed copies take as much again.
    noteGarbage(2 * payload.length);
    this.#heldBytes += payload.length;
    this.#packing = this.#packing.then(async () => {
      const label = { run: this.#parts.run, sequence: ++this.#sequence, items };
      const data = encodeShipment(label, await this.#packer.pack(payload));
      this.#heldBytes += data.length - payload.length;
      this.#waiting.push({ data, items, since: performance.now() });
      if (bytesOf(this.#waiting) > SPOOL_AFTER.bytes) this.#spoolWaiting();
      this.#bell.ring();
    });
  }

  /** Also those that a request is carrying now. If that succeeds, the core passes over the repeat. */
  #spoolWaiting(): void {
    for (const { data, items } of this.#waiting.splice(0)) {
      this.#spooling = this.#parts.spool.append(data, items).then(() => (this.#heldBytes -= data.length));
    }
  }

  async #sendSome(): Promise<void> {
    const { spool, uplink } = this.#parts;
    const { signal } = this.#background;
    if (!uplink.isOpen) return pause(LOOK_EVERY_MS, signal);

    const spooling = this.#spooling;
    const spooled = await spool.oldest(this.#requestBytes);
    if (spooled) {
      await this.#post(spooled.records);
      return spool.release(spooled);
    }
    if (spooling !== this.#spooling) return;

    let bytes = 0;
    const sent = this.#waiting
      .slice(0, REQUEST.shipments)
      .filter(({ data }, index) => (bytes += data.length) <= this.#requestBytes || index === 0);
    if (sent.length === 0) return this.#bell.wait(10_000, signal);
    await this.#post(sent);
    if (this.#waiting[0] === sent[0]) this.#heldBytes -= bytesOf(this.#waiting.splice(0, sent.length));
  }

  async #post(shipments: readonly Pick<Waiting, "data">[]): Promise<void> {
    const { uplink, cargo } = this.#parts;
    const sentAt = performance.now();
    await uplink.post(COLLECTED_PATH + cargo, Buffer.concat(shipments.map(({ data }) => data)));
    const tookMs = performance.now() - sentAt;
    const factor = tookMs < REQUEST.quickMs ? 2 : tookMs > REQUEST.slowMs ? 0.5 : 1;
    const largest = MAX_REQUEST_BYTES - MAX_SHIPMENT_BYTES;
    this.#requestBytes = Math.min(Math.max(this.#requestBytes * factor, REQUEST.smallest), largest);
  }
}

function bytesOf(shipments: readonly Waiting[]): number {
  return sum(shipments.map(({ data }) => data.length));
}
