import { BellOff, UserCheck } from "lucide-react";
import type { ReactNode } from "react";
import { acknowledgeAlert } from "../../../shared/contracts/alerts.ts";
import { useSession } from "../../data/session.ts";
import { equals, joinTerms } from "../../data/srql.ts";
import { useWrite } from "../../data/write.ts";
import { Button, IconButton } from "../../kit/button.tsx";
import type { Closable, OpenDialog } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { toast } from "../../kit/toast.tsx";
import { SilenceDialog } from "../maintenance/silence-dialog.tsx";
import type { AlertRow } from "./alert-looks.tsx";

/** Filters for this alert, and for the next ones of the same condition. */
function matchOf({ rule, labels }: AlertRow): string {
  const { alertname, severity, check, ...others } = labels;
  const subject = check
    ? [equals("check", check)]
    : Object.entries(others).map(([name, value]) => value !== "" && equals(`labels.${name}`, value));
  return joinTerms([equals("rule", rule), ...subject]);
}

function AcknowledgeDialog({ alert, onClose }: Closable & Readonly<{ alert: AlertRow }>): ReactNode {
  const write = useWrite();
  return (
    <FormDialog
      title={`Acknowledge: ${alert.title}`}
      intro="Reminders and escalation stop. The recovery is still sent."
      submitLabel="Acknowledge"
      sections={() => [{ fields: [{ path: "note", label: "Note", placeholder: "Optional", full: true }] }]}
      onClose={onClose}
      submit={async (input) => {
        await write(acknowledgeAlert, { ...input, id: alert.id });
        toast(`Acknowledged: ${alert.title}`);
      }}
    />
  );
}

type Props = Readonly<{ alert: AlertRow; open: OpenDialog; compact?: boolean }>;

export function AlertActions({ alert, open, compact = false }: Props): ReactNode {
  if (!useSession().can("alerts:write") || alert.status === "resolved") return null;
  const acknowledge = (): void => open((close) => <AcknowledgeDialog alert={alert} onClose={close} />);
  const silence = (): void => open((close) => <SilenceDialog match={matchOf(alert)} onClose={close} />);
  const firing = alert.status === "firing";
  return compact ? (
    <>
      {firing && <IconButton icon={UserCheck} label={`Acknowledge: ${alert.title}`} onClick={acknowledge} />}
      <IconButton icon={BellOff} label={`Silence: ${alert.title}`} onClick={silence} />
    </>
  ) : (
    <>
      <Button icon={BellOff} onClick={silence}>
        Silence
      </Button>
      {firing && (
        <Button icon={UserCheck} variant="primary" onClick={acknowledge}>
          Acknowledge
        </Button>
      )}
    </>
  );
}
