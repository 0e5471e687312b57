import { Network, Pencil, Plus, Trash } from "lucide-react";
import type { ReactNode } from "react";
import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import { summarizeChecks } from "../../../shared/contracts/checks.ts";
import { partitions, type Partition, type PartitionSpec } from "../../../shared/contracts/partitions.ts";
import { useShortList } from "../../data/lists.ts";
import { useCredentialNames } from "../../data/names.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button, IconButton } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import { useDialog, type Closable } from "../../kit/dialog.tsx";
import { SearchBox } from "../../kit/filters.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { formatCount } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { AgentsOnline } from "./agents-online.tsx";

function PartitionDialog({ partition, onClose }: Closable & Readonly<{ partition?: Partition }>): ReactNode {
  const write = useWrite();
  const fields: Field[] = [
    { path: "name", label: "Name", placeholder: "branch-1", disabled: partition !== undefined },
    { path: "description", label: "Description", placeholder: "Optional" },
  ];
  // One that this user cannot list must not be dropped for that.
  const credentials = [...new Set([...useCredentialNames("snmp"), ...(partition?.trap_credentials ?? [])])];
  const collecting: Field[] = [
    {
      path: "networks",
      label: "Own networks",
      kind: "lines",
      rows: 3,
      placeholder: "The private ones",
      hint: "One CIDR a line. A flow into them is ingress, and one out of them egress",
    },
    {
      path: "trap_credentials",
      label: "Credentials for traps",
      kind: "choices",
      options: credentials,
      hint: `${credentials.length === 0 ? "There are no SNMP credentials yet. " : ""}Until one with a community is chosen, any community will do. SNMPv3 needs its user here`,
    },
  ];
  return (
    <FormDialog
      title={partition ? `Edit partition ${partition.name}` : "New partition"}
      submitLabel={partition ? "Save" : "Create partition"}
      initial={partition}
      sections={() => [{ fields }, { title: "Flows and traps", fields: collecting }]}
      onClose={onClose}
      submit={async (input, patch) => {
        if (partition) await write(partitions.actions.patch, { name: partition.name, patch });
        else await write(partitions.actions.create, input as PartitionSpec);
      }}
    />
  );
}

export default function PartitionsPage(): ReactNode {
  const writable = useSession().can("partitions:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const list = useShortList(
    partitions.actions.list,
    { search: search[0] },
    { entity: "partitions", key: "name", topics: ["partitions", "agents"] },
  );
  const summary = useRead(summarizeChecks, {}, { topics: ["checks"] }).data;

  const confirmDelete = (name: string): void =>
    open((close) => (
      <Confirm
        verb="Delete"
        noun="partition"
        name={name}
        onClose={close}
        action={() => write(partitions.actions.delete, { name })}
      >
        Move or delete its checks and agents first.
      </Confirm>
    ));

  const columns: Column<Partition>[] = [
    { header: "Partition", cell: ({ name }) => <b>{name}</b> },
    { header: "Description", kind: "wide", cell: ({ description }) => <Clipped text={description} muted /> },
    { header: "Agents", cell: (partition) => <AgentsOnline partition={partition} /> },
    {
      header: "Checks",
      kind: "number",
      cell: ({ name }) =>
        summary && formatCount(summary.partitions.find((each) => each.name === name)?.total ?? 0),
    },
    { header: "Created", minor: true, cell: ({ created_at }) => <Ago at={created_at} /> },
    {
      header: "Actions",
      kind: "actions",
      cell: (partition) =>
        writable && (
          <>
            <IconButton
              icon={Pencil}
              label={`Edit: ${partition.name}`}
              onClick={() => open((close) => <PartitionDialog partition={partition} onClose={close} />)}
            />
            <IconButton
              icon={Trash}
              label={`Delete: ${partition.name}`}
              inactive={partition.name === DEFAULT_PARTITION}
              onClick={() => confirmDelete(partition.name)}
            />
          </>
        ),
    },
  ];

  return (
    <Page
      title="Partitions"
      description="Each is one IP address space with its own agents, so two sites can use the same addresses."
      actions={
        writable && (
          <Button
            icon={Plus}
            variant="primary"
            onClick={() => open((close) => <PartitionDialog onClose={close} />)}
          >
            New partition
          </Button>
        )
      }
    >
      <Card flush>
        <ListView
          label="Partitions"
          list={list}
          example="name:branch%"
          columns={columns}
          rowKey={({ name }) => name}
          filtered={search[0] !== undefined}
          empty={
            <Empty icon={Network} title="No partitions">
              Add one for each network that has its own addresses.
            </Empty>
          }
        >
          <SearchBox label="Search partitions" state={search} />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}
