import type { ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { previewCredentialRule, type RulePreview } from "../../../shared/contracts/credential-rules.ts";
import { useRead } from "../../data/read.ts";
import { Dot, type Tone } from "../../kit/badge.tsx";
import { countOf, formatCount, listed } from "../../kit/format.ts";
import { Facts } from "../../kit/page.tsx";
import { useSettled } from "../../kit/settled.ts";
import { Notice } from "../../kit/states.tsx";
import { Clipped, PagedTable, type Column } from "../../kit/table.tsx";
import { usePagesOf } from "../../data/paged.ts";

type Reach = InputOf<typeof previewCredentialRule>;
type Device = RulePreview["devices"][number];

const TYPING_PAUSE_MS = 400;
const SHOWN_AT_ONCE = 5;

const STANDINGS: Readonly<Record<Device["standing"], readonly [Tone, string]>> = {
  in_scope: ["ok", "Gets the secret"],
  only_discovered: ["neutral", "Only discovered"],
  other_partition: ["neutral", "Other partition"],
};

const COLUMNS: readonly Column<Device>[] = [
  { header: "Device", kind: "wide", cell: ({ hostname }) => <Clipped text={hostname} /> },
  { header: "Address", cell: ({ ip }) => <code>{ip}</code> },
  { header: "Partition", minor: true, cell: ({ partition }) => partition },
  {
    header: "Scope",
    cell: ({ standing }) => <Dot tone={STANDINGS[standing][0]}>{STANDINGS[standing][1]}</Dot>,
  },
];

function factsOf({
  matched,
  in_scope,
  only_discovered,
  other_partition,
  agents,
}: RulePreview): [string, string][] {
  return [
    ["Matched", countOf(matched, "device")],
    ["In scope", formatCount(in_scope)],
    [
      "Left out",
      listed(
        only_discovered > 0 && `${formatCount(only_discovered)} that only discovery has found`,
        other_partition > 0 && `${formatCount(other_partition)} in other partitions`,
      ) || "None",
    ],
    ["Agents", agents.map(({ name, online }) => (online ? name : `${name} (offline)`)).join(", ") || "None"],
  ];
}

/** It follows the rule as it is typed. */
export function ReachPreview({
  reach: { devices, partition, agent, try_discovered },
}: Readonly<{ reach: Partial<Reach> }>): ReactNode {
  const settled = useSettled(JSON.stringify({ devices, partition, agent, try_discovered }), TYPING_PAUSE_MS);
  const input = JSON.parse(settled) as Partial<Reach>;
  const query = useRead(previewCredentialRule, input as Reach, {
    topics: ["devices", "agents"],
    paceMs: 5000,
    enabled: input.devices !== undefined,
  });
  const { data, error } = query;
  const paged = usePagesOf({ ...query, data: data?.devices }, SHOWN_AT_ONCE, settled);
  const content = (): ReactNode => {
    if (input.devices === undefined)
      return <p className="muted">Enter a query under Devices to see them here.</p>;
    if (error) return <Notice tone="warning">{error.message}</Notice>;
    return (
      data && (
        <>
          <Facts facts={factsOf(data)} />
          {data.warnings.length > 0 && <Notice tone="warning">{data.warnings.join("\n")}</Notice>}
          <PagedTable
            label="Matched devices"
            paged={paged}
            columns={COLUMNS}
            rowKey={({ uid }) => uid}
            filtered={false}
            empty={null}
          />
        </>
      )
    );
  };
  return (
    <div className="stack" role="group" aria-label="Preview">
      {content()}
    </div>
  );
}
