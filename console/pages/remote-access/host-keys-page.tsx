import { Check, Fingerprint, Trash, Upload } from "lucide-react";
import type { ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import {
  HOST_KEY_STATUSES,
  acceptHostKey,
  deleteHostKey,
  hostKey,
  importHostKeys,
  listHostKeys,
  type HostKey,
} from "../../../shared/contracts/host-keys.ts";
import { useLongList } from "../../data/lists.ts";
import { usePartitionNames } from "../../data/names.ts";
import { useSession } from "../../data/session.ts";
import { equals } from "../../data/srql.ts";
import { useWrite } from "../../data/write.ts";
import { Dot } from "../../kit/badge.tsx";
import { Button, IconButton } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import { useDialog, type Closable } from "../../kit/dialog.tsx";
import { Filter, SearchBox } from "../../kit/filters.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { capitalised, countOf } from "../../kit/format.ts";
import { Card, Facts, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { toast } from "../../kit/toast.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { OtherPages } from "./looks.tsx";

const SOURCES = { import: "Imported", first_use: "First use", presented: "Presented" };

const hostOf = ({ host }: HostKey): string => (host.startsWith("|") ? "A hashed name" : host);

function statusOf({ status, replaces }: HostKey): ReactNode {
  if (status !== "pending")
    return <Dot tone={status === "trusted" ? "ok" : "neutral"}>{capitalised(status)}</Dot>;
  return replaces.length > 0 ? <Dot tone="critical">Changed</Dot> : <Dot tone="warning">Unknown</Dot>;
}

function ImportDialog({ onClose }: Closable): ReactNode {
  const write = useWrite();
  const { partition = "default" } = useSession();
  const fields: Field[] = [
    { path: "partition", label: "Partition", kind: "select", options: usePartitionNames() ?? [partition] },
    {
      path: "known_hosts",
      label: "Known hosts",
      kind: "block",
      rows: 8,
      full: true,
      hint: "The lines of a known_hosts file, or what ssh-keyscan prints",
    },
  ];
  return (
    <FormDialog
      wide
      title="Import host keys"
      submitLabel="Import"
      initial={{ partition }}
      sections={() => [{ fields }]}
      onClose={onClose}
      submit={async (input) => {
        const { imported, warnings } = await write(importHostKeys, input as InputOf<typeof importHostKeys>);
        toast(
          [`Imported ${countOf(imported, "host key")}`, ...warnings.slice(0, 3)].join("; "),
          warnings.length > 0 ? "warning" : "ok",
        );
      }}
    />
  );
}

function ReviewDialog({ subject, onClose }: Closable & Readonly<{ subject: HostKey }>): ReactNode {
  const write = useWrite();
  const { id, host, key_type, fingerprint, replaces } = subject;
  const isChanged = replaces.length > 0;
  return (
    <FormDialog
      wide
      title={`Trust this key of ${host}?`}
      intro={`${isChanged ? "A reinstalled device looks like this, and so does an impostor. " : ""}Compare it with what ssh-keygen -lf prints on the device itself.`}
      outro={() => (
        <Facts
          facts={[
            ["Type", key_type],
            ["Presented", <code>{fingerprint}</code>],
            ["Trusted until now", isChanged ? <code>{replaces.join("\n")}</code> : undefined],
          ]}
        />
      )}
      submitLabel="Trust key"
      danger={isChanged}
      sections={() => []}
      onClose={onClose}
      submit={async () => {
        await write(acceptHostKey, { id });
        toast(`Trusted the key of ${host}`);
      }}
    />
  );
}

export default function HostKeysPage(): ReactNode {
  const { can, partition } = useSession();
  const writable = can("remote_access:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const [search, status] = [useUrlState("search"), useUrlState("status", HOST_KEY_STATUSES)];
  const filters = { search: search[0], status: status[0], partition };
  const terms = Object.entries(filters).map(([field, value]) => value && equals(field, value));
  const list = useLongList(listHostKeys, filters, {
    entity: "host_keys",
    row: hostKey,
    terms,
    topics: ["host_keys"],
  });

  const confirmDelete = (key: HostKey): void =>
    open((close) => (
      <Confirm
        verb="Delete"
        noun="the key of"
        name={hostOf(key)}
        onClose={close}
        action={() => write(deleteHostKey, { id: key.id })}
      >
        {key.status === "trusted"
          ? "If the host has no other, a policy that trusts on first use takes whichever key it shows next."
          : "Rookery forgets that it has seen or revoked this key."}
      </Confirm>
    ));

  const columns: Column<HostKey>[] = [
    { header: "Status", cell: statusOf },
    { header: "Host", kind: "wide", cell: (key) => <Stacked note={key.partition}>{hostOf(key)}</Stacked> },
    {
      header: "Key",
      kind: "widest",
      cell: ({ key_type, fingerprint }) => (
        <Stacked note={key_type}>
          <code>{fingerprint}</code>
        </Stacked>
      ),
    },
    { header: "Source", minor: true, cell: ({ source }) => SOURCES[source] },
    { header: "Last seen", cell: ({ last_seen_at }) => <Ago at={last_seen_at} never="Never" /> },
    {
      header: "Actions",
      kind: "actions",
      cell: (key) =>
        writable && (
          <>
            {key.status === "pending" && (
              <IconButton
                icon={Check}
                label={`Review: ${key.host}`}
                onClick={() => open((close) => <ReviewDialog subject={key} onClose={close} />)}
              />
            )}
            <IconButton icon={Trash} label={`Delete: ${hostOf(key)}`} onClick={() => confirmDelete(key)} />
          </>
        ),
    },
  ];

  return (
    <Page
      title="Host keys"
      description="A device must prove one of its trusted keys before anything is sent to it."
      actions={
        <>
          <OtherPages />
          {writable && (
            <Button
              icon={Upload}
              variant="primary"
              onClick={() => open((close) => <ImportDialog onClose={close} />)}
            >
              Import
            </Button>
          )}
        </>
      }
    >
      <Card flush>
        <ListView
          label="Host keys"
          list={list}
          example="source:first_use"
          columns={columns}
          rowKey={({ id }) => id}
          filtered={search[0] !== undefined || status[0] !== undefined}
          empty={
            <Empty icon={Fingerprint} title="No host keys">
              Import a known_hosts file, or open a terminal: a key that is not known then waits here for
              review.
            </Empty>
          }
        >
          <SearchBox label="Search host keys" state={search} />
          <Filter
            label="Status"
            unset="Any status"
            options={HOST_KEY_STATUSES}
            labelOf={capitalised}
            state={status}
          />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}
