import { Server } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useNavigate, useParams } from "react-router";
import { checks, type Check } from "../../../shared/contracts/checks.ts";
import { devicePath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { equals } from "../../data/srql.ts";
import { Badge } from "../../kit/badge.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Page } from "../../kit/page.tsx";
import { Resource, existing } from "../../kit/resource.tsx";
import { Empty, Notice } from "../../kit/states.tsx";
import { AlertsCard } from "../alerts/alert-list.tsx";
import { EventsCard } from "../events/event-list.tsx";
import { NewestReport } from "../plugins/report.tsx";
import { CheckActions } from "./check-actions.tsx";
import { CheckHistory } from "./check-history.tsx";
import { checkTypeLabel } from "./check-link.tsx";
import { CheckResults } from "./check-results.tsx";
import { CheckSettings } from "./check-settings.tsx";
import { CheckStats } from "./check-stats.tsx";
import { ChecksCard } from "./checks-card.tsx";

/** A selection has no results of its own, only the checks that it made. */
function Selection({ check }: Readonly<{ check: Check }>): ReactNode {
  return (
    <>
      {check.generated?.problem && <Notice tone="warning">{check.generated.problem}</Notice>}
      <div className="split top">
        <ChecksCard
          filters={{ generated_by: check.name }}
          empty={
            <Empty icon={Server} title="No device matches yet">
              Each <Link to="/devices">device</Link> gets its check as soon as it matches the selection.
            </Empty>
          }
        />
        <CheckSettings check={check} />
      </div>
    </>
  );
}

export default function CheckPage(): ReactNode {
  const { name = "" } = useParams();
  const navigate = useNavigate();
  const [dialog, open] = useDialog();
  const query = useRead(checks.actions.get, { name }, { topics: ["checks"] });
  const check = existing(query);

  return (
    <Page
      title={name}
      badge={check && <Badge>{checkTypeLabel(check.type)}</Badge>}
      description={check && [check.target, check.description].filter(Boolean).join(" · ")}
      actions={check && <CheckActions check={check} open={open} onDeleted={() => void navigate("/checks")} />}
    >
      <Resource noun="check" query={query}>
        {(loaded) =>
          loaded.generated ? (
            <Selection check={loaded} />
          ) : (
            <>
              {loaded.type === "snmp_device" && loaded.device_uid && (
                <Notice tone="neutral">
                  This is the poll of{" "}
                  <Link className="link" to={devicePath(loaded.device_uid)}>
                    a device
                  </Link>
                  . It follows that device's SNMP settings.
                </Notice>
              )}
              <CheckStats check={loaded} />
              {loaded.type === "plugin" && <NewestReport check={loaded} />}
              <div className="split">
                <CheckHistory check={loaded} />
                <CheckSettings check={loaded} />
              </div>
              <AlertsCard terms={[equals("check", name)]} open={open} />
              {loaded.type === "plugin" && (
                <EventsCard
                  terms={["log_name:plugin", equals("check", name)]}
                  open={open}
                  expected="Each event that the plugin raises"
                />
              )}
              <CheckResults check={loaded} open={open} />
            </>
          )
        }
      </Resource>
      {dialog}
    </Page>
  );
}
