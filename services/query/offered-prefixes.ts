import sql from "sql-template-tag";
import { handle, type Handler } from "../../shared/cluster/service.ts";
import { listOfferedPrefixes, offeredPrefix } from "../../shared/contracts/integrations.ts";
import { equals, queryPage } from "../../shared/postgres/paging.ts";

const OFFERED = sql`(
  SELECT prefix.cidr, site, description, name AS integration, partition
  FROM integration_prefixes AS prefix JOIN integrations ON id = integration_id
  WHERE NOT EXISTS (SELECT FROM discovery WHERE discovery.partition = integrations.partition AND discovery.cidr >>= prefix.cidr)
) AS offered`;

/** It is here because it reads the tables of two services. */
export const offeredPrefixHandler: Handler = handle(listOfferedPrefixes, (input, call) =>
  call.read((tx) =>
    queryPage(tx, input, {
      row: offeredPrefix,
      select: sql`*`,
      from: OFFERED,
      where: [equals("partition", input.partition), equals("integration", input.integration)],
      order: [
        ["integration", "text"],
        [`encode(set_byte(inet_send(cidr), 1, 0), 'hex') || to_hex(256 + masklen(cidr)) COLLATE "C"`, "text"],
      ],
    }),
  ),
);
