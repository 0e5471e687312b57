import sql from "sql-template-tag";
import { z } from "zod";
import { chunks } from "../../../shared/collections.ts";
import { durationMs } from "../../../shared/contracts/duration.ts";
import { getAddressesOfMacs, MAX_SOUGHT_MACS } from "../../../shared/contracts/endpoints.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { recordEvents } from "../../../shared/events/outbox.ts";
import type { Run } from "../provider.ts";
import { linkDevices, type Product, type Spec } from "./devices.ts";
import { eventsBetween } from "./events.ts";
import { isOutvoted, merge, type Source } from "./merge.ts";
import type { Likeness, Picture, Reading } from "./picture.ts";
import { storeSamples } from "./samples.ts";
import { findClusters, loadPicture, lockClusters, savePicture, saveSource } from "./store.ts";

const knownHost = z.object({
  cluster_id: z.string(),
  device_uid: z.string().nullable(),
  ip: z.string().nullable(),
  status: z.string(),
});
export type KnownHost = z.output<typeof knownHost>;

/** Takes what one run of any provider reads into the tables, the inventory and the history. */
export class Intake {
  readonly #run: Run<Spec>;
  readonly #product: Product;
  readonly #source: Source;
  readonly #clusters = new Set<string>();

  constructor(run: Run<Spec>, product: Product) {
    const { name, type, partition, interval } = run.spec;
    this.#run = run;
    this.#product = product;
    this.#source = { integration: name, provider: type, partition, intervalMs: durationMs(interval) };
  }

  knownHosts(): Promise<KnownHost[]> {
    const { provider, partition } = this.#source;
    const query = sql`
      SELECT cluster_id, device_uid, ip, status FROM virtual_hosts
      WHERE cluster_id IN (SELECT id FROM virtual_clusters WHERE provider = ${provider} AND partition = ${partition})`;
    return this.#run.context.db.inTenant(this.#run.tenant, (tx) => tx.rows(knownHost, query));
  }

  recall(likeness: Likeness): Promise<Picture | undefined> {
    return this.#run.context.db.inTenant(this.#run.tenant, async (tx) => {
      const [cluster] = await findClusters(tx, this.#source, likeness);
      return cluster && loadPicture(tx, cluster);
    });
  }

  async take(reading: Reading, known: Picture | undefined): Promise<Picture> {
    const { tenant, context } = this.#run;
    const picture = await linkDevices(
      this.#run,
      await this.#store(reading, await this.#askArp(reading, known)),
      this.#product,
    );
    this.#clusters.add(picture.cluster.id);
    await storeSamples(context.clickhouse, tenant, picture, reading.at).catch((error: unknown) =>
      this.#run.warn(`this reading is missing from the history: ${messageOf(error)}`),
    );
    context.notify(tenant, ["virtualization"]);
    return picture;
  }

  /** For a run that has reached all that it should. A cluster goes with the last integration that reads it. */
  async forgetOthers(): Promise<void> {
    const { tenant, db, context } = this.#run;
    const others = sql`integration = ${this.#source.integration} AND cluster_id <> ALL(${[...this.#clusters]})`;
    const forgotten = await db.inTenant(tenant, (tx) =>
      tx.run(sql`DELETE FROM virtual_sources WHERE ${others}`),
    );
    if (forgotten > 0) context.notify(tenant, ["virtualization"]);
  }

  async #askArp(reading: Reading, known: Picture | undefined): Promise<Map<string, string[]>> {
    const { tenant, context } = this.#run;
    const all = new Set([...reading.guest.found, ...(known?.guest ?? [])].flatMap(({ macs }) => macs ?? []));
    const arp = new Map<string, string[]>();
    for (const macs of chunks([...all], MAX_SOUGHT_MACS)) {
      const found = await context.rpc(getAddressesOfMacs, {
        tenant,
        partition: this.#source.partition,
        macs,
      });
      for (const { mac, ips } of found) arp.set(mac, ips);
    }
    return arp;
  }

  #store(reading: Reading, arp: ReadonlyMap<string, string[]>): Promise<Picture> {
    const [{ tenant, db }, source] = [this.#run, this.#source];
    return db.inTenant(tenant, async (tx) => {
      await lockClusters(tx, tenant);
      const [cluster, ...joined] = await findClusters(tx, source, reading.likeness);
      const before = cluster && (await loadPicture(tx, cluster));
      const after =
        before && isOutvoted(before, reading, source) ? before : merge(before, reading, source, arp);
      if (joined.length > 0)
        await tx.run(sql`DELETE FROM virtual_clusters WHERE id = ANY(${joined.map(({ id }) => id)})`);
      await savePicture(tx, tenant, before, after);
      await saveSource(tx, tenant, after.cluster.id, source.integration, reading.problems);
      await recordEvents(tx, eventsBetween(tenant, before, after));
      return after;
    });
  }
}
