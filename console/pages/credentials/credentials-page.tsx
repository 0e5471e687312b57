import { LockKeyhole, Pencil, PlugZap, Plus, ShieldCheck, Trash } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { CREDENTIAL_TYPES, credentials, type Credential } from "../../../shared/contracts/credentials.ts";
import { useShortList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
import { equals } from "../../data/srql.ts";
import { useWrite } from "../../data/write.ts";
import { Badge } from "../../kit/badge.tsx";
import { Button, IconButton } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Filter, SearchBox } from "../../kit/filters.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { CredentialDialog, TYPE_LABELS } from "./credential-dialog.tsx";
import { TrialDialog } from "./credential-trial.tsx";

function detailsOf(credential: Credential): string {
  const { version, username, fingerprint, header, auth_protocol, privacy_protocol, ca } = credential;
  return [
    version && `v${version}`,
    username,
    fingerprint,
    header,
    auth_protocol,
    privacy_protocol,
    ca && "With its own CA",
  ]
    .filter(Boolean)
    .join(" · ");
}

export default function CredentialsPage(): ReactNode {
  const { can } = useSession();
  const writable = can("credentials:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const type = useUrlState("type", CREDENTIAL_TYPES);
  const filters = { search: search[0], type: type[0] };
  const list = useShortList(credentials.actions.list, filters, {
    entity: "credentials",
    key: "name",
    terms: [equals("type", type[0])],
    topics: ["credentials"],
  });

  const confirmDelete = (name: string): void =>
    open((close) => (
      <Confirm
        verb="Delete"
        noun="credential"
        name={name}
        onClose={close}
        action={() => write(credentials.actions.delete, { name })}
      >
        Its secret cannot be recovered. Take it out of any check, device, range, rule or integration that uses
        it first.
      </Confirm>
    ));

  const columns: Column<Credential>[] = [
    {
      header: "Credential",
      kind: "wide",
      cell: ({ name, description }) => <Stacked note={description}>{name}</Stacked>,
    },
    { header: "Type", cell: (credential) => <Badge>{TYPE_LABELS[credential.type]}</Badge> },
    { header: "Details", kind: "wide", cell: (credential) => <Clipped text={detailsOf(credential)} /> },
    { header: "Encryption key", minor: true, cell: ({ key_id }) => <code className="muted">{key_id}</code> },
    { header: "Changed", cell: ({ updated_at }) => <Ago at={updated_at} /> },
    {
      header: "Actions",
      kind: "actions",
      cell: (credential) => (
        <>
          {credential.type === "snmp" && can("discovery:write") && (
            <IconButton
              icon={PlugZap}
              label={`Test: ${credential.name}`}
              onClick={() => open((close) => <TrialDialog name={credential.name} onClose={close} />)}
            />
          )}
          {writable && (
            <>
              <IconButton
                icon={Pencil}
                label={`Edit: ${credential.name}`}
                onClick={() => open((close) => <CredentialDialog credential={credential} onClose={close} />)}
              />
              <IconButton
                icon={Trash}
                label={`Delete: ${credential.name}`}
                onClick={() => confirmDelete(credential.name)}
              />
            </>
          )}
        </>
      ),
    },
  ];

  return (
    <Page
      title="Credentials"
      description="Secrets that checks, polls, discovery and integrations use. They are stored encrypted and never shown again."
      actions={
        <>
          <Link className="button" to="/credentials/rules">
            <ShieldCheck size={15} aria-hidden />
            Credential rules
          </Link>
          {writable && (
            <Button
              icon={Plus}
              variant="primary"
              onClick={() => open((close) => <CredentialDialog onClose={close} />)}
            >
              New credential
            </Button>
          )}
        </>
      }
    >
      <Card flush>
        <ListView
          label="Credentials"
          list={list}
          example="type:(basic,token)"
          columns={columns}
          rowKey={({ name }) => name}
          filtered={Object.values(filters).some(Boolean)}
          empty={
            <Empty icon={LockKeyhole} title="No credentials yet">
              {writable ? "Choose New credential" : "Ask an administrator"} to store a password, a token, a
              client certificate, an SSH key or an SNMP credential.
            </Empty>
          }
        >
          <SearchBox label="Search credentials" state={search} />
          <Filter
            label="Type"
            unset="Any type"
            options={CREDENTIAL_TYPES}
            labelOf={(value) => TYPE_LABELS[value]}
            state={type}
          />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}
