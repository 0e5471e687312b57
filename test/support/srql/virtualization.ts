import pg from "pg";
import { savePicture } from "../../../services/integrations/virtualization/store.ts";
import { Transaction } from "../../../shared/postgres/database.ts";
import type { FreshEngines } from "../engines.ts";
import { watched } from "../proxmox-watch.ts";
import { tables } from "./engines.ts";

/** What a reading of two simulated clusters leaves. They are named after the tenant. */
export async function addClusters(engines: FreshEngines, slug: string): Promise<void> {
  const client = new pg.Client(engines.postgresUrl);
  await client.connect();
  try {
    for (const name of [`${slug}-1`, `${slug}-2`]) {
      const { picture } = (await watched({ name })).watch;
      await savePicture(new Transaction(client), slug, undefined, picture);
      const sample = { tenant: slug, kind: "host", partition: "default", cluster: name, name, host: "pve1" };
      await tables(engines).intoClickHouse("virtual_samples", [
        {
          ...sample,
          id: picture.host[0]!.id,
          time: new Date().toISOString(),
          metrics: { cpu_percent: 12.5 },
        },
      ]);
    }
  } finally {
    await client.end();
  }
}
