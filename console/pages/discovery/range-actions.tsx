import { CircleStop, Play } from "lucide-react";
import type { ReactNode } from "react";
import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import {
  DEFAULT_PORTS,
  cancelRun,
  ranges,
  runRange,
  type Range,
  type RangeSpec,
} from "../../../shared/contracts/discovery.ts";
import { usePartitionNames, useCredentialNames } from "../../data/names.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button, IconButton } from "../../kit/button.tsx";
import type { Closable, OpenDialog } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Input } from "../../kit/form/values.ts";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { useTask } from "../../kit/task.ts";
import { toast } from "../../kit/toast.tsx";
import { rangeSections } from "./range-fields.ts";
import { isUnderWay } from "./run-looks.tsx";

const DEFAULTS = { approve: "manual", ping: true, ports: DEFAULT_PORTS };

type DialogProps = Closable & Readonly<{ range?: Range; preset?: object }>;

export function RangeDialog({ range, preset, onClose }: DialogProps): ReactNode {
  const { partition = DEFAULT_PARTITION } = useSession();
  const write = useWrite();
  const partitions = usePartitionNames() ?? [];
  // Also the range's own, until the list is read: a choice that is not offered is not sent.
  const credentials = [...new Set([...(range?.credentials ?? []), ...useCredentialNames("snmp")])];
  return (
    <FormDialog
      wide
      title={range ? `Edit range ${range.name}` : "New range"}
      submitLabel={range ? "Save" : "Create range"}
      initial={{ ...DEFAULTS, partition, ...preset, ...range }}
      sections={(textAt) => rangeSections(textAt, { partitions, credentials }, range !== undefined)}
      onClose={onClose}
      submit={async (input, patch) => {
        // An emptied list of ports means none, and not the default ones.
        const ports: Input = input.ports === undefined ? { ports: [] } : {};
        const { name } = await (range
          ? write(ranges.actions.patch, { name: range.name, patch: { ...patch, ...ports } })
          : write(ranges.actions.create, { ...input, ...ports } as RangeSpec));
        toast(`Saved range ${name}`);
      }}
    />
  );
}

type Props = Readonly<{ range: Range; open: OpenDialog; labelled?: boolean; onDeleted?: () => void }>;

export function RangeActions({ range, open, labelled, onDeleted }: Props): ReactNode {
  const write = useWrite();
  const task = useTask();
  if (!useSession().can("discovery:write")) return null;
  const { name, last_run } = range;
  const running = last_run && isUnderWay(last_run) ? last_run : undefined;

  const toggle = async (): Promise<string> => {
    await (running ? write(cancelRun, { id: running.id }) : write(runRange, { name }));
    return running ? `Cancelled the run of ${name}` : `Sweeping ${name}`;
  };
  const label = running ? "Cancel run" : "Run now";
  const button = { icon: running ? CircleStop : Play, inactive: task.busy, onClick: () => task.run(toggle) };
  return (
    <>
      {labelled ? (
        <Button {...button}>{label}</Button>
      ) : (
        <IconButton {...button} label={`${label}: ${name}`} />
      )}
      <EditAndDelete
        noun="range"
        name={name}
        open={open}
        labelled={labelled}
        editor={(close) => <RangeDialog range={range} onClose={close} />}
        remove={() => write(ranges.actions.delete, { name }).then(onDeleted)}
      >
        Its runs and its waiting hosts go too. The devices that it found stay.
      </EditAndDelete>
    </>
  );
}
