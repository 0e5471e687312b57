import { ArrowLeft, RotateCw, ShieldOff, Unplug } from "lucide-react";
import { useState, type ReactNode } from "react";
import { Link, useParams } from "react-router";
import { devices } from "../../../shared/contracts/devices.ts";
import { codeOf } from "../../../shared/contracts/errors.ts";
import { endingOf, type Ending } from "../../../shared/contracts/terminal-wire.ts";
import { getLogins } from "../../../shared/contracts/terminals.ts";
import { devicePath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { Badge } from "../../kit/badge.tsx";
import { Button } from "../../kit/button.tsx";
import { LinkButton } from "../../kit/link-button.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { Resource } from "../../kit/resource.tsx";
import { Empty, Notice } from "../../kit/states.tsx";
import { deviceTitle } from "../devices/device-looks.tsx";
import { reasonLabel, reasonTone } from "../remote-access/looks.tsx";
import { LoginForm } from "./login-form.tsx";
import { SessionView, type Opening } from "./session-view.tsx";
import "./terminal.css";

type Current = Readonly<{ opening: Opening; isReady?: boolean; ending?: Ending }>;

function Refused({ reason }: Readonly<{ reason: string | null }>): ReactNode {
  return (
    <Empty icon={ShieldOff} title="You cannot open a terminal here">
      Rookery says: {reason}. See the <Link to="/remote-access/policies">SSH policies</Link>.
    </Empty>
  );
}

function Ended({ ending: { reason, message } }: Readonly<{ ending: Ending }>): ReactNode {
  return (
    <Notice tone={reasonTone(reason)}>
      <strong>{reasonLabel(reason)}:</strong> {message}.{" "}
      {reason.startsWith("host_key") && (
        <Link className="link" to="/remote-access/host-keys">
          Host keys
        </Link>
      )}
    </Notice>
  );
}

function DeviceTerminal({ name }: Readonly<{ name: string }>): ReactNode {
  const [current, setCurrent] = useState<Current>();
  const device = useRead(devices.actions.get, { name }, { topics: [] }).data;
  const offer = useRead(
    getLogins,
    { device: name },
    { topics: ["ssh_policies", "users"], enabled: !current },
  );
  const note = (change: Partial<Current>): void => setCurrent((now) => now && { ...change, ...now });
  const kind = offer.data?.mode === "console" ? "Host console" : "Terminal";

  const status = current?.ending ? "Closed" : current?.isReady ? "Connected" : "Connecting";
  return (
    <Page
      title={current?.opening.title ?? (device ? `${kind} of ${deviceTitle(device)}` : kind)}
      badge={
        current && (
          <Badge tone={({ Closed: "neutral", Connected: "ok", Connecting: "accent" } as const)[status]}>
            {status}
          </Badge>
        )
      }
      description={[device?.ip, status === "Connected" && "Shift+Tab leaves the terminal"]
        .filter(Boolean)
        .join(" · ")}
      actions={
        <>
          <LinkButton icon={ArrowLeft} to={devicePath(name)}>
            Device
          </LinkButton>
          {current?.ending && (
            <Button icon={RotateCw} variant="primary" onClick={() => setCurrent(undefined)}>
              Connect again
            </Button>
          )}
          {current && !current.ending && (
            <Button
              icon={Unplug}
              onClick={() => note({ ending: endingOf("closed_by_user", "you closed the terminal") })}
            >
              Disconnect
            </Button>
          )}
        </>
      }
    >
      {current?.ending && <Ended ending={current.ending} />}
      {current ? (
        <SessionView
          opening={current.opening}
          isClosed={current.ending !== undefined}
          onReady={() => note({ isReady: true })}
          onClosed={(ending) => note({ ending })}
        />
      ) : codeOf(offer.error) === "forbidden" ? (
        <Refused reason={offer.error?.message ?? null} />
      ) : (
        <Resource noun="device" query={offer}>
          {(found) =>
            found.logins.length === 0 ? (
              <Refused reason={found.refusal} />
            ) : (
              <div className="terminal-login">
                <Card title="Connect">
                  <LoginForm device={name} offer={found} onOpening={(opening) => setCurrent({ opening })} />
                </Card>
              </div>
            )
          }
        </Resource>
      )}
    </Page>
  );
}

export default function TerminalPage(): ReactNode {
  const { uid = "" } = useParams();
  return <DeviceTerminal key={`${useSession().tenant}/${uid}`} name={uid} />;
}
