import { Eye, Plus, ShieldCheck } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { credentialRules, portsOf, type CredentialRule } from "../../../shared/contracts/credential-rules.ts";
import { useShortList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
import { equals } from "../../data/srql.ts";
import { useWrite } from "../../data/write.ts";
import { Badge } from "../../kit/badge.tsx";
import { Button, IconButton } from "../../kit/button.tsx";
import { Dialog, useDialog, type OpenDialog } from "../../kit/dialog.tsx";
import { listed } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { CredentialRuleDialog, PURPOSE_LABELS } from "./rule-dialog.tsx";
import { ReachPreview } from "./rule-preview.tsx";

const COLUMNS: readonly Column<CredentialRule>[] = [
  {
    header: "Rule",
    kind: "wide",
    cell: ({ name, description }) => <Stacked note={description}>{name}</Stacked>,
  },
  {
    header: "Purpose",
    cell: ({ purpose, paused, try_discovered }) => (
      <>
        {PURPOSE_LABELS[purpose]} {paused && <Badge>Suspended</Badge>}{" "}
        {try_discovered && <Badge tone="warning">Tries discovered</Badge>}
      </>
    ),
  },
  { header: "Credential", cell: ({ credential }) => credential },
  { header: "Devices", kind: "wide", cell: ({ devices }) => <Clipped text={devices} /> },
  { header: "Scope", cell: ({ partition, agent }) => listed(partition, agent) },
  { header: "Ports", minor: true, cell: (rule) => portsOf(rule).join(", ") },
  { header: "Priority", kind: "number", minor: true, cell: ({ priority }) => priority },
];

function RuleActions({ rule, open }: Readonly<{ rule: CredentialRule; open: OpenDialog }>): ReactNode {
  const { can } = useSession();
  const write = useWrite();
  const { name } = rule;
  const preview = (): void =>
    open((close) => (
      <Dialog wide title={`Preview of ${name}`} onClose={close}>
        <div className="form-body">
          <ReachPreview reach={rule} />
        </div>
      </Dialog>
    ));
  return (
    <>
      <IconButton icon={Eye} label={`Preview: ${name}`} onClick={preview} />
      {can("credentials:write") && (
        <EditAndDelete
          noun="credential rule"
          name={name}
          open={open}
          editor={(close) => <CredentialRuleDialog rule={rule} onClose={close} />}
          remove={() => write(credentialRules.actions.delete, { name })}
        >
          Its credential stays, and is no longer used on these devices.
        </EditAndDelete>
      )}
    </>
  );
}

export default function CredentialRulesPage(): ReactNode {
  const { partition, can } = useSession();
  const writable = can("credentials:write");
  const [dialog, open] = useDialog();
  const list = useShortList(
    credentialRules.actions.list,
    { partition },
    {
      entity: "credential_rules",
      key: "name",
      terms: [equals("partition", partition)],
      topics: ["credential_rules"],
    },
  );
  return (
    <Page
      title="Credential rules"
      description={
        <>
          Which <Link to="/credentials">credential</Link> may be used on which devices, for what, and through
          which agents.
        </>
      }
      actions={
        writable && (
          <Button
            icon={Plus}
            variant="primary"
            onClick={() => open((close) => <CredentialRuleDialog onClose={close} />)}
          >
            New rule
          </Button>
        )
      }
    >
      <Card flush>
        <ListView
          label="Credential rules"
          list={list}
          example="purpose:console"
          columns={[
            ...COLUMNS,
            { header: "Actions", kind: "actions", cell: (rule) => <RuleActions rule={rule} open={open} /> },
          ]}
          rowKey={({ name }) => name}
          filtered={false}
          empty={
            <Empty icon={ShieldCheck} title="No credential rules yet">
              {writable ? "Choose New rule" : "Ask an administrator"} to let a token read hypervisors, or a
              stored SSH key open a console.
            </Empty>
          }
        />
      </Card>
      {dialog}
    </Page>
  );
}
