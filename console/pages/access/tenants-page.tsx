import { ArrowRight, Building2, Pencil, Plus, Trash } from "lucide-react";
import type { ReactNode } from "react";
import { useNavigate } from "react-router";
import { DEFAULT_TENANT } from "../../../shared/contracts/access.ts";
import type { InputOf } from "../../../shared/contracts/action.ts";
import {
  createTenant,
  deleteTenant,
  listTenants,
  renameTenant,
  type Tenant,
} from "../../../shared/contracts/identity.ts";
import { usePaged } from "../../data/paged.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Badge } from "../../kit/badge.tsx";
import { Button, IconButton } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import { useDialog, type Closable } from "../../kit/dialog.tsx";
import { SearchBox, Toolbar } from "../../kit/filters.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { Card, Page } from "../../kit/page.tsx";
import { Empty } from "../../kit/states.tsx";
import { PagedTable, Stacked, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";

function TenantDialog({ tenant, onClose }: Closable & Readonly<{ tenant?: Tenant }>): ReactNode {
  const write = useWrite();
  const fields: Field[] = [
    { path: "name", label: "Name" },
    {
      path: "slug",
      label: "Slug",
      hint: "Its users type this to sign in. It cannot be changed.",
      disabled: tenant !== undefined,
    },
  ];
  return (
    <FormDialog
      title={tenant ? `Rename tenant ${tenant.slug}` : "New tenant"}
      submitLabel={tenant ? "Save" : "Create tenant"}
      initial={tenant}
      sections={() => [{ fields }]}
      onClose={onClose}
      submit={async (input) => {
        await write(tenant ? renameTenant : createTenant, input as InputOf<typeof createTenant>);
      }}
    />
  );
}

export default function TenantsPage(): ReactNode {
  const { tenant: shown, principal, chooseTenant } = useSession();
  const write = useWrite();
  const navigate = useNavigate();
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const paged = usePaged(listTenants, { search: search[0] }, { topics: ["tenants"] });

  const confirmDelete = (slug: string): void =>
    open((close) => (
      <Confirm
        verb="Delete"
        noun="tenant"
        name={slug}
        typeName
        onClose={close}
        action={() => write(deleteTenant, { slug })}
      >
        Its users, keys, agents, checks and history all go with it, and its slug can never be used again.
      </Confirm>
    ));

  const columns: Column<Tenant>[] = [
    { header: "Tenant", kind: "wide", cell: ({ name }) => <Stacked>{name}</Stacked> },
    {
      header: "Slug",
      cell: ({ slug }) => (
        <>
          <code>{slug}</code> {slug === shown && <Badge tone="accent">Shown</Badge>}
        </>
      ),
    },
    { header: "Created", cell: ({ created_at }) => <Ago at={created_at} /> },
    {
      header: "Actions",
      kind: "actions",
      cell: (tenant) => (
        <>
          <IconButton
            icon={ArrowRight}
            label={`Switch to: ${tenant.slug}`}
            onClick={() => {
              chooseTenant(tenant.slug);
              void navigate("/");
            }}
          />
          <IconButton
            icon={Pencil}
            label={`Rename: ${tenant.slug}`}
            onClick={() => open((close) => <TenantDialog tenant={tenant} onClose={close} />)}
          />
          <IconButton
            icon={Trash}
            label={`Delete: ${tenant.slug}`}
            inactive={[DEFAULT_TENANT, principal.home_tenant, shown].includes(tenant.slug)}
            onClick={() => confirmDelete(tenant.slug)}
          />
        </>
      ),
    },
  ];

  return (
    <Page
      title="Tenants"
      description="Each is an organisation that sees nothing of any other."
      actions={
        <Button
          icon={Plus}
          variant="primary"
          onClick={() => open((close) => <TenantDialog onClose={close} />)}
        >
          New tenant
        </Button>
      }
    >
      <Card flush>
        <Toolbar>
          <SearchBox label="Search tenants" state={search} />
        </Toolbar>
        <PagedTable
          label="Tenants"
          paged={paged}
          columns={columns}
          rowKey={({ slug }) => slug}
          filtered={search[0] !== undefined}
          empty={
            <Empty icon={Building2} title="No tenants">
              Choose New tenant to add an organisation.
            </Empty>
          }
        />
      </Card>
      {dialog}
    </Page>
  );
}
