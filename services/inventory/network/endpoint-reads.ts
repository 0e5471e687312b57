import sql, { raw, type Sql } from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import {
  endpoint,
  getAddressesOfMacs,
  getEndpoint,
  getEndpointTimeline,
  listEndpoints,
  summarizeEndpoints,
  timelineEntry,
} from "../../../shared/contracts/endpoints.ts";
import { notFound, RookeryError } from "../../../shared/contracts/errors.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import {
  FINDING_TESTS,
  FINDINGS_OF,
  IS_WATCHED,
  LAST_SEEN,
  SWITCH_NAME,
} from "../../../shared/postgres/endpoint-sql.ts";
import { allOf, contains, equals, queryPage } from "../../../shared/postgres/paging.ts";
import { gatherEvidence } from "./evidence.ts";

const COLUMNS = raw(
  `*, ${SWITCH_NAME} AS switch, ${LAST_SEEN} AS last_seen_time, ${IS_WATCHED} AS watched, ${FINDINGS_OF} AS findings`,
);
const withId = endpoint.extend({ id: z.number() });

function matching(search: string | undefined): Sql | undefined {
  const words = contains(["mac", "hostname", "vendor", "array_to_string(ips || ip, ' ')"], search);
  const digits = search?.replace(/[:. -]/g, "") ?? "";
  return words && /^[\da-f]{4,12}$/i.test(digits)
    ? sql`${words} OR strpos(replace(mac, ':', ''), lower(${digits})) > 0`
    : words;
}

async function findEndpoint(
  tx: Transaction,
  mac: string,
  partition: string | undefined,
): Promise<z.output<typeof withId>> {
  const query = sql`SELECT ${COLUMNS} FROM endpoints ${allOf([equals("mac", mac), equals("partition", partition)])} ORDER BY partition LIMIT 2`;
  const [first, second] = await tx.rows(withId, query);
  if (!first) throw notFound("endpoint", mac);
  if (second)
    throw new RookeryError(
      "conflict",
      `${mac} is in the partitions ${first.partition} and ${second.partition}; add ?partition=`,
    );
  return first;
}

export const endpointHandlers: readonly Handler[] = [
  handle(listEndpoints, ({ search, partition, switch_uid, finding, watched, ...page }, call) =>
    call.read((tx) =>
      queryPage(tx, page, {
        row: endpoint,
        select: COLUMNS,
        from: sql`endpoints`,
        rowId: "id",
        where: [
          matching(search),
          equals("partition", partition),
          equals("switch_uid", switch_uid),
          finding && raw(FINDING_TESTS[finding]),
          watched === undefined ? undefined : sql`${raw(IS_WATCHED)} = ${watched}`,
        ],
        order: [
          ["mac", "text"],
          ["partition", "text"],
        ],
      }),
    ),
  ),

  handle(getEndpoint, ({ mac, partition }, call) =>
    call.read(async (tx) => {
      const { id: _, ...found } = await findEndpoint(tx, mac, partition);
      const ports = (await gatherEvidence(tx, found.partition, [mac]))[0]?.ports ?? [];
      const learnt_on = ports.map(({ switch_uid, switch: name, port, vlan, is_uplink }) => ({
        switch_uid,
        switch: name,
        port,
        vlan,
        is_uplink,
      }));
      return { ...found, learnt_on };
    }),
  ),

  handle(getEndpointTimeline, ({ mac, partition, ...page }, call) =>
    call.read(async (tx) =>
      queryPage(tx, page, {
        row: timelineEntry,
        select: sql`*`,
        from: sql`endpoint_history`,
        where: [sql`endpoint_id = ${(await findEndpoint(tx, mac, partition)).id}`],
        order: [["id", "bigint", "descending"]],
      }),
    ),
  ),

  handle(summarizeEndpoints, ({ partition }, call) => {
    const counts = Object.entries(FINDING_TESTS).map(
      ([name, test]) => `'${name}', count(*) FILTER (WHERE ${test})`,
    );
    return call.read((tx) =>
      tx.one(
        summarizeEndpoints.output,
        sql`
          SELECT count(*) AS total, count(*) FILTER (WHERE ${raw(IS_WATCHED)}) AS watched, json_build_object(${raw(counts.join())}) AS findings
          FROM endpoints ${allOf([equals("tenant", tx.tenant), equals("partition", partition)])}`,
      ),
    );
  }),
];

export function macAddressHandler({ db }: ServiceContext): Handler {
  return handle(getAddressesOfMacs, ({ tenant, partition, macs }) =>
    db.inTenant(tenant, (tx) =>
      tx.rows(
        getAddressesOfMacs.output.element,
        sql`
          SELECT mac, ARRAY(SELECT each FROM unnest(ips) AS each WHERE each NOT LIKE 'fe80:%' ORDER BY each <> ip COLLATE "default", each) AS ips
          FROM endpoints WHERE mac = ANY(${macs}) AND partition = ${partition} AND ips <> '{}'`,
      ),
    ),
  );
}
