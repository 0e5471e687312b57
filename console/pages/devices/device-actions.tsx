import type { ReactNode } from "react";
import { useNavigate } from "react-router";
import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import { devices, type Device, type DeviceSpec } from "../../../shared/contracts/devices.ts";
import { usePartitionNames, useProfileNames, useCredentialNames } from "../../data/names.ts";
import { devicePath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable, OpenDialog } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { WhenRead } from "../../kit/resource.tsx";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { toast } from "../../kit/toast.tsx";
import { deviceSections } from "./device-fields.ts";
import { deviceTitle, type DeviceRow } from "./device-looks.tsx";

/** Edits `device`, or creates one and goes to its page. */
export function DeviceDialog({ device, onClose }: Closable & Readonly<{ device?: Device }>): ReactNode {
  const { partition = DEFAULT_PARTITION } = useSession();
  const write = useWrite();
  const navigate = useNavigate();
  const pickable = {
    partitions: usePartitionNames() ?? [],
    credentials: useCredentialNames("snmp"),
    profiles: useProfileNames(),
  };
  return (
    <FormDialog
      wide
      title={device ? `Edit device ${deviceTitle(device)}` : "New device"}
      intro={
        device?.system &&
        "What you change here wins over what the device reports. Empty a field to follow the device again."
      }
      submitLabel={device ? "Save" : "Create device"}
      initial={device ?? { partition }}
      sections={(textAt) => deviceSections(textAt, pickable)}
      onClose={onClose}
      submit={async (input, patch) => {
        if (device) {
          const saved = await write(devices.actions.patch, { name: device.uid, patch });
          toast(`Saved device ${deviceTitle(saved)}`);
        } else {
          const { uid } = await write(devices.actions.create, input as DeviceSpec);
          await navigate(devicePath(uid));
        }
      }}
    />
  );
}

function EditDialog({ uid, onClose }: Closable & Readonly<{ uid: string }>): ReactNode {
  const query = useRead(devices.actions.get, { name: uid }, { topics: ["devices"] });
  return (
    <WhenRead noun="device" query={query} onClose={onClose}>
      {(device) => <DeviceDialog device={device} onClose={onClose} />}
    </WhenRead>
  );
}

type Props = Readonly<{ device: DeviceRow; open: OpenDialog; labelled?: boolean; onDeleted?: () => void }>;

export function DeviceActions({ device, open, labelled, onDeleted }: Props): ReactNode {
  const write = useWrite();
  if (!useSession().can("devices:write") || device.deleted_at) return null;
  return (
    <EditAndDelete
      noun="device"
      name={deviceTitle(device)}
      open={open}
      labelled={labelled}
      editor={(close) => <EditDialog uid={device.uid} onClose={close} />}
      remove={() => write(devices.actions.delete, { name: device.uid }).then(onDeleted)}
    >
      The checks that selections made for it go too. Checks that name its address stay.
    </EditAndDelete>
  );
}
