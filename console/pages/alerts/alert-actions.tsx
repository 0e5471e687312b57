import { BellOff, UserCheck } from "lucide-react";
import type { ReactNode } from "react";
import { acknowledgeAlert } from "../../../shared/contracts/alerts.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { useSession } from "../../data/session.ts";
import { equals, joinTerms } from "../../data/srql.ts";
import { useWrite } from "../../data/write.ts";
import { Button, IconButton } from "../../kit/button.tsx";
import type { Closable, OpenDialog } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { countOf } from "../../kit/format.ts";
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

type Some = Readonly<{ alerts: readonly AlertRow[] }>;

function AcknowledgeDialog({ alerts, onClose }: Closable & Some): ReactNode {
  const write = useWrite();
  const subject = alerts.length > 1 ? countOf(alerts.length, "alert") : (alerts[0]?.title ?? "");
  return (
    <FormDialog
      title={`Acknowledge: ${subject}`}
      intro="Reminders and escalation stop. The recovery is still sent."
      submitLabel="Acknowledge"
      sections={() => [{ fields: [{ path: "note", label: "Note", placeholder: "Optional", full: true }] }]}
      onClose={onClose}
      submit={async (input) => {
        const outcomes = await Promise.allSettled(
          alerts.map(({ id }) => write(acknowledgeAlert, { ...input, id })),
        );
        const refusals = outcomes.filter((each) => each.status === "rejected");
        const done = alerts.length - refusals.length;
        const reason: unknown = refusals[0]?.reason;
        // Some may have resolved since they were listed, which is no reason to hold up the rest.
        if (done === 0) throw reason;
        if (done === alerts.length) toast(`Acknowledged: ${subject}`);
        else toast(`Acknowledged ${done} of ${subject}: ${messageOf(reason)}`, "warning");
      }}
    />
  );
}

type Props = Readonly<{ alert: AlertRow; open: OpenDialog; compact?: boolean }>;

export function AlertActions({ alert, open, compact = false }: Props): ReactNode {
  if (!useSession().can("alerts:write") || alert.status === "resolved") return null;
  const acknowledge = (): void => open((close) => <AcknowledgeDialog alerts={[alert]} onClose={close} />);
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

/** For those of the rows on screen that are firing. */
export function AcknowledgeAll({ alerts, open }: Some & Readonly<{ open: OpenDialog }>): ReactNode {
  const firing = alerts.filter(({ status }) => status === "firing");
  if (!useSession().can("alerts:write") || firing.length < 2) return null;
  return (
    <Button
      icon={UserCheck}
      onClick={() => open((close) => <AcknowledgeDialog alerts={firing} onClose={close} />)}
    >
      Acknowledge these {firing.length}
    </Button>
  );
}
