import { KeyRound, ShieldCheck } from "lucide-react";
import { useState, type ReactNode } from "react";
import {
  disableTotp,
  getAccount,
  renewRecoveryCodes,
  type Account,
} from "../../../shared/contracts/account.ts";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Badge, Dot } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { Dialog, useDialog, type Closable, type OpenDialog } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { Form } from "../../kit/form/form.tsx";
import type { Section } from "../../kit/form/values.ts";
import { Card, Facts, Page } from "../../kit/page.tsx";
import { Loaded, Notice } from "../../kit/states.tsx";
import { Ago } from "../../kit/time.tsx";
import { toast } from "../../kit/toast.tsx";
import { PasswordDialog } from "./password-dialog.tsx";
import { CODE_FIELD, PASSWORD_FIELD } from "./proof-fields.ts";
import { RecoveryCodes } from "./recovery-codes.tsx";
import { TotpSetup } from "./totp-setup.tsx";

type Proof = InputOf<typeof disableTotp>;

const FEW_CODES = 3;
const proof = (): Section[] => [{ fields: [PASSWORD_FIELD, CODE_FIELD] }];

function RenewDialog({ onClose }: Closable): ReactNode {
  const write = useWrite();
  const [codes, setCodes] = useState<string[]>();
  return (
    <Dialog title="New recovery codes" onClose={onClose}>
      {codes ? (
        <RecoveryCodes codes={codes} onDone={onClose} />
      ) : (
        <Form
          intro="The old ones stop working."
          sections={proof}
          submitLabel="Replace codes"
          onCancel={onClose}
          submit={async (input) => setCodes((await write(renewRecoveryCodes, input as Proof)).recovery_codes)}
        />
      )}
    </Dialog>
  );
}

function DisableDialog({ onClose }: Closable): ReactNode {
  const write = useWrite();
  return (
    <FormDialog
      title="Turn the second factor off?"
      intro="Your password alone will then be enough to sign in."
      sections={proof}
      submitLabel="Turn off"
      danger
      onClose={onClose}
      submit={async (input) => {
        await write(disableTotp, input as Proof);
        toast("Turned your second factor off");
      }}
    />
  );
}

type FactorProps = Readonly<{ account: Account; open: OpenDialog; onChange: () => unknown }>;

function SecondFactor({ account, open, onChange }: FactorProps): ReactNode {
  const { provider, totp, totp_required, recovery_codes_left } = account;
  if (provider !== null)
    return <p className="muted">Your password and second factor are kept by the provider {provider}.</p>;

  const setUp = (): void =>
    open((close) => {
      const done = (): void => {
        onChange();
        close();
      };
      return (
        <Dialog title={totp ? "Replace the authenticator" : "Set up a second factor"} onClose={done}>
          <TotpSetup replacing={totp} onCancel={close} onDone={done} />
        </Dialog>
      );
    });
  return (
    <div className="stack">
      <Facts
        facts={[
          ["Authenticator app", totp ? <Dot tone="ok">On</Dot> : <Dot tone="neutral">Off</Dot>],
          ["Required by the tenant", totp_required ? "Yes" : "No"],
          ["Recovery codes left", totp ? recovery_codes_left : undefined],
        ]}
      />
      {totp && recovery_codes_left <= FEW_CODES && (
        <Notice tone="warning">Make new recovery codes before these run out.</Notice>
      )}
      <div className="row">
        <Button icon={ShieldCheck} variant={totp ? "plain" : "primary"} onClick={setUp}>
          {totp ? "Replace" : "Set up"}
        </Button>
        {totp && (
          <Button onClick={() => open((close) => <RenewDialog onClose={close} />)}>New recovery codes</Button>
        )}
        {totp && !totp_required && (
          <Button onClick={() => open((close) => <DisableDialog onClose={close} />)}>Turn off</Button>
        )}
      </div>
    </div>
  );
}

export default function AccountPage(): ReactNode {
  const { principal } = useSession();
  const [dialog, open] = useDialog();
  const query = useRead(getAccount, {}, { topics: ["users"] });
  return (
    <Page
      title="Your account"
      description="Who you are to Rookery, and how you sign in."
      actions={
        query.data?.source === "local" && (
          <Button icon={KeyRound} onClick={() => open((close) => <PasswordDialog onClose={close} />)}>
            Change password
          </Button>
        )
      }
    >
      <Loaded query={query}>
        {(account) => (
          <div className="pair">
            <Card title="User">
              <Facts
                facts={[
                  ["Username", account.username],
                  ["Tenant", principal.home_tenant],
                  ["Role", <Badge>{account.role}</Badge>],
                  [
                    "Signs in with",
                    account.provider === null ? "A password" : `The provider ${account.provider}`,
                  ],
                  ["E-mail", account.email ?? "None"],
                  ["Groups", account.groups.join(", ") || "None"],
                  ["This session ends", <Ago at={account.session_expires_at} />],
                ]}
              />
            </Card>
            <Card title="Second factor">
              <SecondFactor account={account} open={open} onChange={query.refetch} />
            </Card>
          </div>
        )}
      </Loaded>
      {dialog}
    </Page>
  );
}
