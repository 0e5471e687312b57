import { Ban, Download, Trash, Undo2, type LucideIcon } from "lucide-react";
import type { ReactNode } from "react";
import {
  deletePluginVersion,
  downloadPlugin,
  revokePlugin,
  rollBackPlugin,
  type PluginVersion,
} from "../../../shared/contracts/plugins.ts";
import { send } from "../../../shared/contracts/http-client.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button, IconButton } from "../../kit/button.tsx";
import { Confirm } from "../../kit/confirm.tsx";
import type { Closable, OpenDialog } from "../../kit/dialog.tsx";
import { saveAs } from "../../kit/download.ts";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { useTask } from "../../kit/task.ts";
import { toast } from "../../kit/toast.tsx";
import { NOTE_FIELD } from "./grant-fields.ts";

type DialogProps = Closable & Readonly<{ version: PluginVersion }>;

function RevokeDialog({ version: { plugin, version, active }, onClose }: DialogProps): ReactNode {
  const write = useWrite();
  const effect = active
    ? "It is the active version: its runs stop, and its checks turn UNKNOWN until you approve or roll back to another. An agent that is cut off stops when it is back."
    : "No check runs it now.";
  return (
    <FormDialog
      title={`Revoke ${plugin} ${version}?`}
      intro={`${effect} It can never be approved again.`}
      submitLabel="Revoke"
      danger
      sections={() => [{ fields: [NOTE_FIELD] }]}
      onClose={onClose}
      submit={async ({ note }) => {
        await write(revokePlugin, { name: plugin, version, note: note as string | undefined });
        toast(`Revoked ${plugin} ${version}`);
      }}
    />
  );
}

function RollBackDialog({ version: { plugin, version }, onClose }: DialogProps): ReactNode {
  const write = useWrite();
  return (
    <FormDialog
      title={`Roll ${plugin} back to ${version}?`}
      intro="It becomes the active version, with the grant that it had. Every check of the plugin runs it from now on, and turns UNKNOWN if its params do not fit it."
      submitLabel="Roll back"
      sections={() => []}
      onClose={onClose}
      submit={async () => {
        await write(rollBackPlugin, { name: plugin, version });
        toast(`${plugin} ${version} is active`);
      }}
    />
  );
}

type Offer = readonly [label: string, icon: LucideIcon, offered: boolean, onClick: () => void];

type Props = Readonly<{
  version: PluginVersion;
  open: OpenDialog;
  /** Icons only, for a row of a table. */
  compact?: boolean;
  /** False for a plugin's only version, which goes with the plugin. */
  deletable?: boolean;
}>;

export function VersionActions({
  version: found,
  open,
  compact = false,
  deletable = false,
}: Props): ReactNode {
  const { tenant, can } = useSession();
  const write = useWrite();
  const task = useTask();
  const { plugin, version, status, active } = found;
  const key = { name: plugin, version };
  const decides = can("plugins:approve");

  const download = async (): Promise<string> => {
    const fileName = `${plugin}-${version}.zip`;
    // The answer is the file itself, not JSON.
    saveAs(fileName, await (await send({ url: "", tenant }, downloadPlugin, key)).blob());
    return `Downloaded ${fileName}`;
  };
  const confirmDelete = (close: () => void): ReactNode => (
    <Confirm
      verb="Delete"
      noun="version"
      name={version}
      onClose={close}
      action={() => write(deletePluginVersion, key)}
    >
      Its bundle is gone for good, and nobody can roll back to it.
      {status === "revoked" && " Its revocation goes with it, so the same bundle could be uploaded again."}
    </Confirm>
  );

  const offers: Offer[] = [
    [
      "Roll back",
      Undo2,
      decides && status === "approved" && !active,
      () => open((close) => <RollBackDialog version={found} onClose={close} />),
    ],
    [
      "Revoke",
      Ban,
      decides && status !== "revoked",
      () => open((close) => <RevokeDialog version={found} onClose={close} />),
    ],
    ["Delete", Trash, decides && deletable && !active, () => open(confirmDelete)],
    ["Download", Download, can("plugins:write"), () => task.run(download)],
  ];
  return offers
    .filter(([, , offered]) => offered)
    .map(([label, icon, , onClick]) =>
      compact ? (
        <IconButton
          key={label}
          icon={icon}
          label={`${label}: ${version}`}
          inactive={task.busy}
          onClick={onClick}
        />
      ) : (
        <Button key={label} icon={icon} inactive={task.busy} onClick={onClick}>
          {label}
        </Button>
      ),
    );
}
