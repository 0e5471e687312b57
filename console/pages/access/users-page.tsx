import { Pencil, Plus, Trash, Users } from "lucide-react";
import type { ReactNode } from "react";
import { isAtLeast } from "../../../shared/contracts/access.ts";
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
import { Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { roleField } from "./role-field.ts";

const PASSWORD: Field = {
  path: "password",
  label: "Password",
  kind: "secret",
  hint: "At least 12 characters",
};
const NEW_FIELDS: readonly Field[] = [{ path: "username", label: "Username" }, PASSWORD];
const EDIT_FIELDS: readonly Field[] = [
  { ...PASSWORD, placeholder: "Unchanged" },
  { path: "disabled", label: "Disabled", kind: "flag", hint: "A disabled user cannot sign in" },
];

function UserDialog({ user, onClose }: Closable & Readonly<{ user?: User }>): ReactNode {
  const { principal } = useSession();
  const write = useWrite();
  return (
    <FormDialog
      title={user ? `Edit user ${user.username}` : "New user"}
      submitLabel={user ? "Save" : "Create user"}
      initial={user ?? { role: "viewer" }}
      sections={(textAt) => {
        const role = roleField(principal.role, textAt("role"));
        return [{ fields: user ? [role, ...EDIT_FIELDS] : [...NEW_FIELDS, role] }];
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

  const confirmDelete = (username: string): void =>
    open((close) => (
      <Confirm
        verb="Delete"
        noun="user"
        name={username}
        onClose={close}
        action={() => write(deleteUser, { username })}
      >
        They can no longer sign in. What they did stays in the audit log.
      </Confirm>
    ));

  const columns: Column<User>[] = [
    {
      header: "User",
      kind: "wide",
      cell: (user) => (
        <Stacked>
          {user.username} {isSelf(user) && <Badge tone="accent">You</Badge>}
        </Stacked>
      ),
    },
    { header: "Role", cell: ({ role }) => <Badge>{role}</Badge> },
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
            <IconButton
              icon={Pencil}
              label={`Edit: ${user.username}`}
              onClick={() => open((close) => <UserDialog user={user} onClose={close} />)}
            />
            <IconButton
              icon={Trash}
              label={`Delete: ${user.username}`}
              onClick={() => confirmDelete(user.username)}
            />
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
