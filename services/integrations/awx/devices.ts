import { z } from "zod";
import type { Rpc } from "../../../shared/cluster/rpc.ts";
import { chunks } from "../../../shared/collections.ts";
import { invalid, type Problem } from "../../../shared/contracts/errors.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { runQueryFor } from "../../../shared/contracts/query.ts";
import { quoteList } from "../../../shared/srql/quote.ts";
import type { Chosen } from "./limit.ts";

/** With their longest names, so many fit into a query. */
const ASKED_AT_ONCE = 25;

const deviceRows = z.array(
  z.object({
    uid: z.string(),
    key: z.string(),
    ip: z.string(),
    hostname: z.string().nullable(),
    partition: z.string(),
  }),
);
type Row = z.output<typeof deviceRows>[number];

/** In the order of `names`, each of which is a uid, a key or a hostname. An address means nothing in another partition. */
export async function chosenDevices(
  rpc: Rpc,
  tenant: string,
  partition: string,
  names: readonly string[],
): Promise<Chosen[]> {
  const found = new Map<string, Row[]>();
  for (const field of ["uid", "key", "hostname"] as const) {
    for (const some of chunks(
      names.filter((name) => !found.has(name)),
      ASKED_AT_ONCE,
    )) {
      const query = `in:devices ${field}:${quoteList(some)}`;
      const rows = deviceRows.parse(
        (await rpc(runQueryFor, { tenant, query, limit: MAX_PAGE_SIZE })).results,
      );
      for (const [name, same] of Map.groupBy(rows, (row) => row[field] ?? "")) found.set(name, same);
    }
  }
  const problems: Problem[] = [];
  const devices = names.flatMap((name, index) => {
    const [device, other] = (found.get(name) ?? []).filter((row) => row.partition === partition);
    if (device && !other) return device;
    const message = other
      ? `several devices are called "${name}"; give a uid or a key`
      : `there is no device "${name}" in the integration's partition, ${partition}`;
    problems.push({ field: `devices[${index}]`, message });
    return [];
  });
  if (problems.length > 0) throw invalid(problems);
  return devices;
}
