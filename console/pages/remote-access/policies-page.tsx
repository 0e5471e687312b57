import { Plus, ShieldCheck } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { sshPolicies, type SshGrant, type SshPolicy } from "../../../shared/contracts/ssh-policies.ts";
import { useShortList } from "../../data/lists.ts";
import { pathWith } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button } from "../../kit/button.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { SearchBox } from "../../kit/filters.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { OtherPages } from "./looks.tsx";
import { HOST_KEY_LABELS, PolicyDialog } from "./policy-dialog.tsx";

function describeGrant({ groups = [], email_domains = [], users = [], principals }: SshGrant): string {
  const who = [...groups, ...email_domains.map((domain) => `@${domain}`), ...users];
  return `${who.join(", ")} as ${principals.join(", ")}`;
}

export default function PoliciesPage(): ReactNode {
  const writable = useSession().can("remote_access:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const list = useShortList(
    sshPolicies.actions.list,
    { search: search[0] },
    { entity: "ssh_policies", key: "name", topics: ["ssh_policies"] },
  );

  const columns: Column<SshPolicy>[] = [
    {
      header: "Policy",
      kind: "wide",
      cell: ({ name, description }) => <Stacked note={description}>{name}</Stacked>,
    },
    {
      header: "Devices",
      kind: "wide",
      cell: ({ devices, ports }) => (
        <Stacked note={`Port ${ports.join(", ")}`}>
          <Link className="link" to={pathWith("/devices", { q: devices })}>
            <code>{devices}</code>
          </Link>
        </Stacked>
      ),
    },
    {
      header: "Grants",
      kind: "wide",
      cell: ({ grants }) => grants.map((grant, index) => <Clipped key={index} text={describeGrant(grant)} />),
    },
    { header: "Methods", minor: true, cell: ({ methods }) => methods.join(", ") },
    { header: "Host keys", minor: true, cell: ({ host_keys }) => HOST_KEY_LABELS[host_keys] },
    {
      header: "Limits",
      minor: true,
      cell: ({ idle_timeout, max_duration }) => `${max_duration}, ${idle_timeout} idle`,
    },
    {
      header: "Actions",
      kind: "actions",
      cell: (policy) =>
        writable && (
          <EditAndDelete
            noun="SSH policy"
            name={policy.name}
            open={open}
            editor={(close) => <PolicyDialog policy={policy} onClose={close} />}
            remove={() => write(sshPolicies.actions.delete, { name: policy.name })}
          >
            The sessions that no other policy allows end at once.
          </EditAndDelete>
        ),
    },
  ];

  return (
    <Page
      title="SSH policies"
      description="Who may sign in to which devices, and as whom. What no policy allows is refused."
      actions={
        <>
          <OtherPages />
          {writable && (
            <Button
              icon={Plus}
              variant="primary"
              onClick={() => open((close) => <PolicyDialog onClose={close} />)}
            >
              New policy
            </Button>
          )}
        </>
      }
    >
      <Card flush>
        <ListView
          label="SSH policies"
          list={list}
          example="host_keys:trust_on_first_use"
          columns={columns}
          rowKey={({ name }) => name}
          filtered={search[0] !== undefined}
          empty={
            <Empty icon={ShieldCheck} title="No SSH policies">
              Nobody can open a terminal until {writable ? "you add" : "an admin adds"} one.
            </Empty>
          }
        >
          <SearchBox label="Search policies" state={search} />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}
