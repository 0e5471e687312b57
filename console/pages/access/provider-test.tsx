import { useMutation } from "@tanstack/react-query";
import { Stethoscope } from "lucide-react";
import type { ReactNode } from "react";
import { testSignInProvider, type Finding } from "../../../shared/contracts/sign-in-providers.ts";
import { useWrite } from "../../data/write.ts";
import { Badge } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { Dialog, type Closable, type OpenDialog } from "../../kit/dialog.tsx";
import { toast } from "../../kit/toast.tsx";

const CHECKS: Readonly<Record<Finding["check"], string>> = {
  discovery: "Discovery",
  flow: "Flow",
  scopes: "Scopes",
  keys: "Signing keys",
  client: "Client",
  redirect_uri: "Redirect URI",
};

const STATUSES = {
  ok: <Badge tone="ok">OK</Badge>,
  warning: <Badge tone="warning">Unsure</Badge>,
  failed: <Badge tone="critical">Failed</Badge>,
};

function Findings({
  name,
  findings,
  onClose,
}: Closable & Readonly<{ name: string; findings: Finding[] }>): ReactNode {
  return (
    <Dialog wide title={`Test of ${name}`} onClose={onClose}>
      <div className="form-body">
        {findings.map(({ check, status, message }) => (
          <div key={check}>
            <div className="row">
              {STATUSES[status]} <b>{CHECKS[check]}</b>
            </div>
            <p className="muted">{message.charAt(0).toUpperCase() + message.slice(1)}</p>
          </div>
        ))}
        <p className="muted">
          Only a real sign-in shows which groups arrive. If no rule matches, the audit log lists them.
        </p>
      </div>
      <footer>
        <Button onClick={onClose}>Done</Button>
      </footer>
    </Dialog>
  );
}

export function TestButton({ name, open }: Readonly<{ name: string; open: OpenDialog }>): ReactNode {
  const write = useWrite();
  const { mutate, isPending } = useMutation({
    mutationFn: () => write(testSignInProvider, { name }),
    onSuccess: ({ findings }) =>
      open((close) => <Findings name={name} findings={findings} onClose={close} />),
    onError: (error) => toast(error.message, "critical"),
  });
  return (
    <Button icon={Stethoscope} aria-label={`Test: ${name}`} inactive={isPending} onClick={() => mutate()}>
      Test
    </Button>
  );
}
