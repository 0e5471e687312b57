import { Download } from "lucide-react";
import type { ReactNode } from "react";
import {
  getSshAuthority,
  nextSteps,
  rotateSshAuthority,
  type AuthorityKey,
  type RotationStep,
} from "../../../shared/contracts/ssh-authority.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Badge } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { Copyable } from "../../kit/copyable.tsx";
import { useDialog, type Closable } from "../../kit/dialog.tsx";
import { saveAs } from "../../kit/download.ts";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { capitalised } from "../../kit/format.ts";
import { Card, Page } from "../../kit/page.tsx";
import { Loaded } from "../../kit/states.tsx";
import { Table, type Column } from "../../kit/table.tsx";
import { Ago } from "../../kit/time.tsx";
import { OtherPages } from "./looks.tsx";

const STEPS: Readonly<Record<RotationStep, Readonly<{ label: string; effect: string }>>> = {
  publish: {
    label: "Publish a new key",
    effect: "It joins ca.pub and signs nothing yet. Enrol every device again before you activate it.",
  },
  activate: {
    label: "Activate the new key",
    effect:
      "It signs from now on, and the old private key is erased. A device that lacks the new key refuses all certificates.",
  },
  retire: {
    label: "Retire the old key",
    effect: "It leaves ca.pub. Enrol the devices again, so that they stop trusting it.",
  },
  cancel: { label: "Cancel the rotation", effect: "The new key is erased. It has signed nothing." },
};
const FORCE: Field = {
  path: "force",
  label: "Even if its certificates have not all expired",
  kind: "flag",
  full: true,
};
const TONES = { signing: "ok", next: "accent", previous: "warning" } as const;
const PLAYBOOK = "ansible-playbook -i inventory.ini ssh-ca.yml -e rookery_ssh_ca_public_key_file=$PWD/ca.pub";

const COLUMNS: Column<AuthorityKey>[] = [
  { header: "State", cell: ({ state }) => <Badge tone={TONES[state]}>{capitalised(state)}</Badge> },
  {
    header: "Fingerprint",
    kind: "widest",
    cell: ({ fingerprint }) => (
      <div className="clip">
        <code>{fingerprint}</code>
      </div>
    ),
  },
  { header: "Created", minor: true, cell: ({ created_at }) => <Ago at={created_at} /> },
  {
    header: "Last certificate ends",
    cell: ({ signed_until }) => <Ago at={signed_until} never="None signed" />,
  },
];

function StepDialog({ step, onClose }: Closable & Readonly<{ step: RotationStep }>): ReactNode {
  const write = useWrite();
  const { label, effect } = STEPS[step];
  return (
    <FormDialog
      title={`${label}?`}
      intro={effect}
      submitLabel={label}
      danger={step === "activate"}
      sections={() => [{ fields: step === "retire" ? [FORCE] : [] }]}
      onClose={onClose}
      submit={async ({ force }) => {
        await write(rotateSshAuthority, { step, force: force === true });
      }}
    />
  );
}

export default function CaPage(): ReactNode {
  const writable = useSession().can("remote_access:write");
  const [dialog, open] = useDialog();
  const query = useRead(getSshAuthority, {}, { topics: ["ssh_authority", "terminals"] });
  return (
    <Page
      title="SSH certificate authority"
      description="It signs a short-lived certificate for each connection. Its private key never leaves the core."
      actions={<OtherPages />}
    >
      <Loaded query={query}>
        {({ keys }) => {
          const lines = keys.map(({ public_key }) => public_key).join("\n");
          const steps = (writable ? nextSteps(keys) : []).map((step) => (
            <Button key={step} onClick={() => open((close) => <StepDialog step={step} onClose={close} />)}>
              {STEPS[step].label}
            </Button>
          ));
          const download = (
            <Button icon={Download} onClick={() => saveAs("ca.pub", new Blob([lines, "\n"]))}>
              Download ca.pub
            </Button>
          );
          return (
            <>
              <Card flush title="Keys" actions={steps}>
                <Table label="Keys" columns={COLUMNS} rows={keys} rowKey={({ fingerprint }) => fingerprint} />
              </Card>
              <Card title="Enrol a device" actions={download}>
                <div className="stack">
                  <p className="muted">
                    Put {keys.length > 1 ? "these lines" : "this line"} in the file that{" "}
                    <code>TrustedUserCAKeys</code> names in its <code>sshd_config</code>:
                  </p>
                  {keys.map(({ state, public_key }) => (
                    <Copyable key={public_key} label={`the ${state} key`} text={public_key} />
                  ))}
                  <p className="muted">
                    Or run the playbook from Rookery&apos;s <code>examples/ansible/</code>:
                  </p>
                  <Copyable label="command" text={PLAYBOOK} />
                </div>
              </Card>
            </>
          );
        }}
      </Loaded>
      {dialog}
    </Page>
  );
}
