import { Ban, KeyRound, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { isAtLeast } from "../../../shared/contracts/access.ts";
import { listApiKeys, revokeApiKey, type ApiKey } from "../../../shared/contracts/identity.ts";
import { useShortList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Badge, Dot } from "../../kit/badge.tsx";
import { Button, IconButton } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { SearchBox } from "../../kit/filters.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { KeyDialog } from "./key-dialog.tsx";

function statusOf({ revoked_at, expires_at }: ApiKey, nowMs: number): ReactNode {
  if (revoked_at !== null) return <Dot tone="neutral">Revoked</Dot>;
  if (expires_at !== null && Date.parse(expires_at) <= nowMs) return <Dot tone="warning">Expired</Dot>;
  return <Dot tone="ok">Active</Dot>;
}

export default function KeysPage(): ReactNode {
  const { principal, can } = useSession();
  const writable = can("keys:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const list = useShortList(
    listApiKeys,
    { search: search[0] },
    { entity: "api_keys", key: "id", topics: ["api_keys"] },
  );

  const confirmRevoke = ({ id, name }: ApiKey): void =>
    open((close) => (
      <Confirm
        verb="Revoke"
        noun="key"
        name={name}
        onClose={close}
        action={() => write(revokeApiKey, { id })}
      >
        Whatever uses it stops working. This cannot be undone.
      </Confirm>
    ));

  const columns: Column<ApiKey>[] = [
    {
      header: "Key",
      kind: "wide",
      cell: ({ name, hint }) => <Stacked note={hint && `${hint}…`}>{name}</Stacked>,
    },
    { header: "Role", cell: ({ role }) => <Badge>{role}</Badge> },
    {
      header: "Permissions",
      kind: "wide",
      minor: true,
      cell: ({ scopes }) => <Clipped text={scopes?.join(", ") ?? "All of the role"} muted />,
    },
    { header: "Status", cell: (key) => statusOf(key, list.paged?.query.dataUpdatedAt ?? 0) },
    { header: "Last used", cell: ({ last_used_at }) => <Ago at={last_used_at} never="Never" /> },
    { header: "Expires", cell: ({ expires_at }) => <Ago at={expires_at} never="Never" /> },
    { header: "Created by", minor: true, cell: ({ created_by }) => created_by },
    {
      header: "Actions",
      kind: "actions",
      cell: (key) =>
        writable &&
        key.revoked_at === null &&
        isAtLeast(principal.role, key.role) && (
          <IconButton icon={Ban} label={`Revoke: ${key.name}`} onClick={() => confirmRevoke(key)} />
        ),
    },
  ];

  return (
    <Page
      title="API keys"
      description="For scripts, the command line and Prometheus."
      actions={
        writable && (
          <Button
            icon={Plus}
            variant="primary"
            onClick={() => open((close) => <KeyDialog onClose={close} />)}
          >
            New key
          </Button>
        )
      }
    >
      <Card flush>
        <ListView
          label="API keys"
          list={list}
          example="role:admin"
          columns={columns}
          rowKey={({ id }) => id}
          filtered={search[0] !== undefined}
          empty={
            <Empty icon={KeyRound} title="No API keys yet">
              Choose New key, and give it the lowest role that does the job.
            </Empty>
          }
        >
          <SearchBox label="Search keys" state={search} />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}
