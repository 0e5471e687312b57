import { LogIn, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { getSignInSettings, updateSignInSettings } from "../../../shared/contracts/account.ts";
import { signInProviders, type SignInProvider } from "../../../shared/contracts/sign-in-providers.ts";
import { usePaged } from "../../data/paged.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Dot } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { Copyable } from "../../kit/copyable.tsx";
import { useDialog, type Closable, type OpenDialog } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { Empty, Loaded, Notice } from "../../kit/states.tsx";
import { Clipped, PagedTable, Stacked, type Column } from "../../kit/table.tsx";
import { toast } from "../../kit/toast.tsx";
import { ProviderDialog } from "./provider-dialog.tsx";
import { TestButton } from "./provider-test.tsx";

const FRESHNESS = { topics: ["users"] } as const;

function rulesOf({ rules }: SignInProvider): string {
  return rules
    .map(({ group, role, tenant }) => `${group} → ${role}${tenant ? ` in ${tenant}` : ""}`)
    .join(", ");
}

function RequirementDialog({ required, onClose }: Closable & Readonly<{ required: boolean }>): ReactNode {
  const write = useWrite();
  return (
    <FormDialog
      title={required ? "Stop requiring a second factor?" : "Require a second factor?"}
      intro={
        required
          ? "Those who have one keep it, and may turn it off."
          : "From now on, a local user of this tenant who has none can do nothing but set one up. That holds for open sessions, yours too, and for programs that sign in with a password. API keys go on working."
      }
      sections={() => []}
      submitLabel={required ? "Stop requiring" : "Require"}
      onClose={onClose}
      submit={async () => {
        await write(updateSignInSettings, { require_totp: !required });
        toast(required ? "A second factor is now optional" : "A second factor is now required");
      }}
    />
  );
}

function Settings({ open }: Readonly<{ open: OpenDialog }>): ReactNode {
  const { tenant, can } = useSession();
  return (
    <Loaded query={useRead(getSignInSettings, {}, FRESHNESS)}>
      {({ redirect_uri, require_totp }) => (
        <div className="pair">
          <Card title="Addresses">
            {redirect_uri === null ? (
              <Notice tone="warning">
                Set <code>ROOKERY_PUBLIC_URL</code> to the console's address, so that a provider can send
                people back.
              </Notice>
            ) : (
              <div className="stack">
                <p className="muted">Register this redirect URI at the provider.</p>
                <Copyable label="the redirect URI" text={redirect_uri} />
                <p className="muted">This link opens the sign-in page with this tenant's providers.</p>
                <Copyable label="the link" text={new URL(`/?tenant=${tenant}`, redirect_uri).href} />
              </div>
            )}
          </Card>
          <Card
            title="Second factor"
            actions={
              can("users:write") && (
                <Button
                  onClick={() =>
                    open((close) => <RequirementDialog required={require_totp} onClose={close} />)
                  }
                >
                  {require_totp ? "Stop requiring" : "Require"}
                </Button>
              )
            }
          >
            <div className="stack">
              {require_totp ? (
                <Dot tone="ok">Required of local users</Dot>
              ) : (
                <Dot tone="neutral">Optional</Dot>
              )}
              <p className="muted">
                Local users set one up under Your account. For those who come through a provider, require it
                there.
              </p>
            </div>
          </Card>
        </div>
      )}
    </Loaded>
  );
}

export default function SignInPage(): ReactNode {
  const { principal, tenant, can } = useSession();
  const writable = can("users:write");
  const write = useWrite();
  const [dialog, open] = useDialog();
  const paged = usePaged(signInProviders.actions.list, {}, FRESHNESS);
  const mayManage = ({ rules }: SignInProvider): boolean =>
    principal.role === "super_admin" ||
    rules.every((rule) => rule.role !== "super_admin" && (rule.tenant ?? tenant) === tenant);

  const columns: Column<SignInProvider>[] = [
    {
      header: "Provider",
      kind: "wide",
      cell: ({ name, label, description }) => <Stacked note={description ?? label}>{name}</Stacked>,
    },
    { header: "Issuer", kind: "wide", minor: true, cell: ({ issuer }) => <Clipped text={issuer} /> },
    { header: "Rules", kind: "wide", minor: true, cell: (provider) => <Clipped text={rulesOf(provider)} /> },
    { header: "Sessions last", minor: true, cell: ({ session_lifetime }) => session_lifetime },
    {
      header: "Status",
      cell: ({ enabled }) => (enabled ? <Dot tone="ok">Enabled</Dot> : <Dot tone="neutral">Disabled</Dot>),
    },
    {
      header: "Actions",
      kind: "actions",
      cell: (provider) =>
        writable && (
          <>
            <TestButton name={provider.name} open={open} />{" "}
            {mayManage(provider) && (
              <EditAndDelete
                noun="provider"
                name={provider.name}
                open={open}
                editor={(close) => <ProviderDialog provider={provider} onClose={close} />}
                remove={() => write(signInProviders.actions.delete, { name: provider.name })}
              >
                All who came through it are signed out. They stay in the list of users, and cannot sign in.
              </EditAndDelete>
            )}
          </>
        ),
    },
  ];

  return (
    <Page
      title="Sign-in"
      description={`How people sign in to tenant ${tenant}.`}
      actions={
        writable && (
          <Button
            icon={Plus}
            variant="primary"
            onClick={() => open((close) => <ProviderDialog onClose={close} />)}
          >
            New provider
          </Button>
        )
      }
    >
      <Card flush title="OpenID Connect providers">
        <PagedTable
          label="Providers"
          paged={paged}
          columns={columns}
          rowKey={({ name }) => name}
          filtered={false}
          empty={
            <Empty icon={LogIn} title="No provider yet">
              Choose New provider to let people in with the account that they have, by their groups.
            </Empty>
          }
        />
      </Card>
      <Settings open={open} />
      {dialog}
    </Page>
  );
}
