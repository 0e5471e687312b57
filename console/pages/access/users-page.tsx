import { Pencil, Plus, ShieldOff, Trash, Users } from "lucide-react";
import type { ReactNode } from "react";
import { isAtLeast } from "../../../shared/contracts/access.ts";
import { resetTotp } from "../../../shared/contracts/account.ts";
import type { InputOf } from "../../../shared/contracts/action.ts";
import {
  createUser,
  deleteUser,
  listUsers,
  updateUser,
  type User,
} from "../../../shared/contracts/identity.ts";
import { useShortList } from "../../data/lists.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Badge, Dot } from "../../kit/badge.tsx";
import { Button, IconButton } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import { useDialog, type Closable } from "../../kit/dialog.tsx";
import { SearchBox } from "../../kit/filters.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { toast } from "../../kit/toast.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { roleField } from "./role-field.ts";

const PASSWORD: Field = {
  path: "password",
  label: "Password",
  kind: "secret",
  hint: "At least 12 characters",
};
const NEW_FIELDS: readonly Field[] = [{ path: "username", label: "Username" }, PASSWORD];
const ATTRIBUTES: readonly Field[] = [
  { path: "email", label: "E-mail", placeholder: "Optional" },
  {
    path: "groups",
    label: "Groups",
    kind: "lines",
    hint: "One a line. Policies for remote access can name them.",
  },
];
const DISABLED: Field = {
  path: "disabled",
  label: "Disabled",
  kind: "flag",
  hint: "A disabled user cannot sign in",
};
const EDIT_FIELDS: readonly Field[] = [{ ...PASSWORD, placeholder: "Unchanged" }, ...ATTRIBUTES, DISABLED];

function ResetDialog({ username, onClose }: Closable & Readonly<{ username: string }>): ReactNode {
  const write = useWrite();
  return (
    <FormDialog
      title={`Reset the second factor of ${username}?`}
      intro="They are signed out, and their password alone then lets them in. Make sure that it is they who asked."
      sections={() => []}
      submitLabel="Reset"
      danger
      onClose={onClose}
      submit={async () => {
        await write(resetTotp, { username });
        toast(`Removed the second factor of ${username}`);
      }}
    />
  );
}

function secondFactorOf({ source, totp }: User): ReactNode {
  if (source !== "local") return <span className="muted">At the provider</span>;
  return totp ? <Dot tone="ok">On</Dot> : <Dot tone="neutral">Off</Dot>;
}

function UserDialog({ user, onClose }: Closable & Readonly<{ user?: User }>): ReactNode {
  const { principal } = useSession();
  const write = useWrite();
  return (
    <FormDialog
      title={user ? `Edit user ${user.username}` : "New user"}
      submitLabel={user ? "Save" : "Create user"}
      initial={user ?? { role: "viewer" }}
      intro={
        user?.provider && `The provider ${user.provider} sets their role, e-mail and groups at each sign-in.`
      }
      sections={(textAt) => {
        if (user?.provider) return [{ fields: [DISABLED] }];
        const role = roleField(principal.role, textAt("role"));
        return [{ fields: user ? [role, ...EDIT_FIELDS] : [...NEW_FIELDS, role, ...ATTRIBUTES] }];
      }}
      onClose={onClose}
      submit={async (input, patch) => {
        if (user) await write(updateUser, { ...patch, username: user.username });
        else await write(createUser, input as InputOf<typeof createUser>);
      }}
    />
  );
}

export default function UsersPage(): ReactNode {
  const { principal, tenant, can } = useSession();
  const writable = can("users:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const list = useShortList(
    listUsers,
    { search: search[0] },
    { entity: "users", key: "username", topics: ["users"] },
  );
  const isSelf = ({ username }: User): boolean =>
    username === principal.name && tenant === principal.home_tenant;

  const confirmDelete = ({ username, provider }: User): void =>
    open((close) => (
      <Confirm
        verb="Delete"
        noun="user"
        name={username}
        onClose={close}
        action={() => write(deleteUser, { username })}
      >
        {provider === null
          ? "They can no longer sign in."
          : "The provider can let them in again; to keep them out, disable them."}{" "}
        What they did stays in the audit log.
      </Confirm>
    ));

  const columns: Column<User>[] = [
    {
      header: "User",
      kind: "wide",
      cell: (user) => (
        <Stacked note={user.email}>
          {user.username} {isSelf(user) && <Badge tone="accent">You</Badge>}
        </Stacked>
      ),
    },
    { header: "Role", cell: ({ role }) => <Badge>{role}</Badge> },
    {
      header: "Source",
      minor: true,
      cell: ({ provider }) => (provider ? <Badge tone="accent">{provider}</Badge> : "Local"),
    },
    {
      header: "Groups",
      kind: "wide",
      minor: true,
      cell: ({ groups }) => <Clipped text={groups.join(", ")} />,
    },
    { header: "Second factor", minor: true, cell: secondFactorOf },
    {
      header: "Status",
      cell: ({ disabled }) => (disabled ? <Dot tone="neutral">Disabled</Dot> : <Dot tone="ok">Active</Dot>),
    },
    { header: "Last sign-in", cell: ({ last_sign_in_at }) => <Ago at={last_sign_in_at} never="Never" /> },
    { header: "Created", minor: true, cell: ({ created_at }) => <Ago at={created_at} /> },
    {
      header: "Actions",
      kind: "actions",
      cell: (user) =>
        writable &&
        isAtLeast(principal.role, user.role) &&
        !isSelf(user) && (
          <>
            {user.totp && (
              <IconButton
                icon={ShieldOff}
                label={`Reset the second factor: ${user.username}`}
                onClick={() => open((close) => <ResetDialog username={user.username} onClose={close} />)}
              />
            )}
            <IconButton
              icon={Pencil}
              label={`Edit: ${user.username}`}
              onClick={() => open((close) => <UserDialog user={user} onClose={close} />)}
            />
            <IconButton icon={Trash} label={`Delete: ${user.username}`} onClick={() => confirmDelete(user)} />
          </>
        ),
    },
  ];

  return (
    <Page
      title="Users"
      description={`Who can sign in to tenant ${tenant}.`}
      actions={
        writable && (
          <Button
            icon={Plus}
            variant="primary"
            onClick={() => open((close) => <UserDialog onClose={close} />)}
          >
            New user
          </Button>
        )
      }
    >
      <Card flush>
        <ListView
          label="Users"
          list={list}
          example="role:admin disabled:false"
          columns={columns}
          rowKey={({ username }) => username}
          filtered={search[0] !== undefined}
          empty={
            <Empty icon={Users} title="No users yet">
              Choose New user to give this tenant its first administrator.
            </Empty>
          }
        >
          <SearchBox label="Search users" state={search} />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}
