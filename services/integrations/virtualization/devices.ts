import sql, { raw } from "sql-template-tag";
import { z } from "zod";
import { chunks } from "../../../shared/collections.ts";
import { listReportIds, MAX_REPORTS, withdrawReports } from "../../../shared/contracts/device-reports.ts";
import { VIRTUAL_TABLES } from "../../../shared/postgres/virtual-sql.ts";
import type { Found, Run } from "../provider.ts";
import type { Picture } from "./picture.ts";

export type Spec = Readonly<{
  name: string;
  type: string;
  partition: string;
  interval: string;
  on_missing: "keep" | "delete";
}>;
export type Product = Readonly<{ vendor: string; os: string }>;

/**
 * Hosts, and guests other than templates. Hosts have the first claim to an address, then guests that run, then the
 * older guest: a stopped one may have lost its lease, and a running one can say what it likes.
 */
export function devicesOf({ cluster, host, guest }: Picture, product: Product): Found[] {
  const taken = new Set(host.flatMap(({ ip }) => ip ?? []));
  const metadata = { virtual_cluster: cluster.name };
  const hosts = host.map(({ id, name, ip, version, cpu_model }) => ({
    id,
    addresses: ip === null ? [] : [ip],
    fields: {
      ...{ hostname: name, type: "Hypervisor", vendor_name: product.vendor, metadata },
      os: { name: product.os, ...(version !== null && { version }) },
      hw_info: cpu_model === null ? undefined : { cpu_type: cpu_model },
    },
  }));
  const rank = (row: (typeof guest)[number]): string =>
    `${Number(row.status === "stopped")}${Number(row.device_uid === null)}${row.created_at}${row.key.padStart(12)}`;
  const guests = guest
    .filter(({ is_template }) => !is_template)
    .sort((a, b) => (rank(a) < rank(b) ? -1 : 1))
    .flatMap(({ id, name, vmid, macs, nics, addresses: all }) => {
      const addresses = all.filter((ip) => !taken.has(ip));
      if (all.length > 0 && addresses.length === 0) return [];
      for (const ip of addresses) taken.add(ip);
      const fields = {
        hostname: name ?? undefined,
        type: "Virtual",
        mac: macs[0],
        metadata: { ...metadata, vmid },
      };
      return { id, addresses, fields, vouched: { addresses: nics.flatMap((nic) => nic.addresses), macs } };
    });
  return [...hosts, ...guests];
}

/**
 * Takes back what this integration said of hosts and guests that are known to have gone. Unlike the end of a run it
 * does not wait for a complete one, and it frees their addresses first.
 */
async function withdrawGone(run: Run<Spec>, displaced: readonly string[]): Promise<void> {
  const { tenant, spec, context } = run;
  const reporter = { tenant, integration: run.integrationId };
  const reported = await context.rpc(listReportIds, reporter);
  const gone = await run.db.inTenant(tenant, (tx) =>
    tx.column(
      z.string(),
      sql`
        SELECT unnest(${reported}::text[]) EXCEPT (
          (SELECT id::text FROM virtual_hosts UNION ALL SELECT id::text FROM virtual_guests) EXCEPT SELECT unnest(${displaced}::text[]))`,
    ),
  );
  for (const ids of chunks(gone, MAX_REPORTS)) {
    const { deleted } = await context.rpc(withdrawReports, {
      ...reporter,
      ids,
      delete: spec.on_missing === "delete",
    });
    run.count("gone", ids.length);
    if (deleted > 0) run.count("deleted", deleted);
  }
}

/** Puts a cluster's hosts and guests into the inventory, and gives it back with their devices. */
export async function linkDevices(run: Run<Spec>, picture: Picture, product: Product): Promise<Picture> {
  const found = devicesOf(picture, product);
  const wanted = new Set(found.map(({ id }) => id));
  await withdrawGone(
    run,
    picture.guest.map(({ id }) => id).filter((id) => !wanted.has(id)),
  );
  const outcomes = await run.report(found);

  const link = async <Kind extends "host" | "guest">(kind: Kind): Promise<Picture[Kind][number][]> => {
    const rows = picture[kind].map((row) => ({ ...row, device_uid: outcomes.get(row.id)?.uid ?? null }));
    const changed = rows.filter((row, index) => row.device_uid !== picture[kind][index]?.device_uid);
    const links = JSON.stringify(changed.map(({ id, device_uid }) => ({ id, uid: device_uid })));
    if (changed.length > 0) {
      await run.db.inTenant(run.tenant, (tx) =>
        tx.run(sql`
          UPDATE ${raw(VIRTUAL_TABLES[kind])} AS own SET device_uid = uid
          FROM jsonb_to_recordset(${links}) AS given (id uuid, uid text) WHERE own.id = given.id`),
      );
    }
    return rows;
  };
  return { ...picture, host: await link("host"), guest: await link("guest") };
}
