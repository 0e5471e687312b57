import { Rocket } from "lucide-react";
import { useState, type ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { launchJob, listJobTemplates, type AwxJob } from "../../../shared/contracts/awx.ts";
import { invalid } from "../../../shared/contracts/errors.ts";
import { integrations, type Integration } from "../../../shared/contracts/integrations.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button } from "../../kit/button.tsx";
import { Dialog, type Closable, type OpenDialog } from "../../kit/dialog.tsx";
import { Form } from "../../kit/form/form.tsx";
import type { Codec } from "../../kit/form/values.ts";
import { countOf } from "../../kit/format.ts";
import { deviceTitle, type DeviceRow } from "../devices/device-looks.tsx";
import { JobDialog } from "./awx-jobs.tsx";

const AS_JSON: Codec = {
  toText: () => "",
  toValue: (text): unknown => {
    try {
      return text.trim() === "" ? undefined : JSON.parse(text);
    } catch {
      throw invalid([{ field: "extra_vars", message: 'must be JSON, such as {"name": "value"}' }]);
    }
  },
};

type Props = Closable & Readonly<{ controllers: readonly Integration[]; devices: readonly DeviceRow[] }>;

function LaunchDialog({ controllers, devices, onClose }: Props): ReactNode {
  const write = useWrite();
  const [name, setName] = useState(controllers[0]?.name ?? "");
  const [job, setJob] = useState<AwxJob>();
  const { data, error, isPlaceholderData } = useRead(listJobTemplates, { name }, { topics: [] });
  if (job) return <JobDialog job={job} onClose={onClose} />;

  const templates = isPlaceholderData ? undefined : data?.results;
  const unfit = templates?.filter(({ problem }) => problem !== null) ?? [];
  const partition = controllers.find((each) => each.name === name)?.partition;
  const offered = devices.filter((device) => device.partition === partition);
  return (
    <Dialog wide title="Launch a job in AWX" onClose={onClose}>
      <Form
        submitLabel="Launch"
        initial={{ name: controllers[0]?.name, devices: devices.map(({ uid }) => uid), ssh_ca: true }}
        sections={() => [
          {
            fields: [
              {
                path: "name",
                label: "Integration",
                kind: "select",
                options: controllers.map((each) => each.name),
              },
              {
                path: "template",
                label: "Job template",
                kind: "select",
                numeric: true,
                placeholder: (templates ?? error) ? "Choose" : "Asking AWX…",
                options: (templates ?? []).flatMap((each) =>
                  each.problem === null ? { value: String(each.id), label: each.name } : [],
                ),
                hint:
                  error?.message ??
                  (unfit.length > 0 &&
                    `Not offered: ${countOf(unfit.length, "template")} without an inventory or a prompt for the limit`),
              },
              {
                path: "devices",
                label: "Devices",
                kind: "choices",
                full: true,
                options: offered.map((device) => ({ value: device.uid, label: deviceTitle(device) })),
                hint: `Those on this page of the list that are in the partition ${partition ?? ""}. The job runs on no other host`,
              },
              {
                path: "extra_vars",
                label: "Variables",
                kind: "block",
                rows: 3,
                full: true,
                placeholder: "Optional, as JSON",
                codec: AS_JSON,
              },
              {
                path: "ssh_ca",
                label: "Add the public keys of the SSH CA to the variables",
                kind: "flag",
                full: true,
              },
            ],
          },
        ]}
        onEdit={(path, text) => path === "name" && setName(text)}
        onCancel={onClose}
        submit={async (input) => setJob(await write(launchJob, input as InputOf<typeof launchJob>))}
      />
    </Dialog>
  );
}

/** It takes no room without an AWX, or without the permission. */
export function LaunchButton({
  devices = [],
  open,
}: Readonly<{ devices: readonly DeviceRow[] | undefined; open: OpenDialog }>): ReactNode {
  const enabled = useSession().can("integrations:launch");
  const all = useRead(
    integrations.actions.list,
    { type: "awx" },
    { topics: ["integrations"], paceMs: 10_000, enabled },
  ).data;
  const controllers =
    all?.results.filter(({ partition }) => devices.some((device) => device.partition === partition)) ?? [];
  if (!enabled || controllers.length === 0) return null;
  return (
    <Button
      icon={Rocket}
      onClick={() =>
        open((close) => <LaunchDialog controllers={controllers} devices={devices} onClose={close} />)
      }
    >
      Launch job
    </Button>
  );
}
