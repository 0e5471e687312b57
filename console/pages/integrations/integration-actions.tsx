import { CircleStop, Play } from "lucide-react";
import type { ReactNode } from "react";
import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import {
  cancelIntegrationRun,
  integrations,
  runIntegration,
  type Integration,
  type IntegrationSpec,
} from "../../../shared/contracts/integrations.ts";
import { useCredentialNames, usePartitionNames } from "../../data/names.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button, IconButton } from "../../kit/button.tsx";
import type { Closable, OpenDialog } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { EditAndDelete } from "../../kit/row-actions.tsx";
import { useTask } from "../../kit/task.ts";
import { toast } from "../../kit/toast.tsx";
import { integrationSections, trustOf } from "./integration-fields.ts";

const DEFAULTS = { type: "netbox", virtual_machines: true, prefixes: true, guest_agent: true };

export function IntegrationDialog({
  integration,
  onClose,
}: Closable & Readonly<{ integration?: Integration }>): ReactNode {
  const { partition = DEFAULT_PARTITION } = useSession();
  const write = useWrite();
  const choices = { partitions: usePartitionNames() ?? [], credentials: useCredentialNames("token") };
  return (
    <FormDialog
      wide
      title={integration ? `Edit integration ${integration.name}` : "New integration"}
      submitLabel={integration ? "Save" : "Create integration"}
      initial={{ ...DEFAULTS, partition, ...integration, trust: trustOf(integration) }}
      sections={(textAt) => integrationSections(textAt, choices, integration !== undefined)}
      onClose={onClose}
      submit={async (input, patch) => {
        // `verify` can be false beside a pin, where the form does not show it.
        const trust = { verify: input.verify ?? true };
        const { name } = await (integration
          ? write(integrations.actions.patch, { name: integration.name, patch: { ...patch, ...trust } })
          : write(integrations.actions.create, input as IntegrationSpec));
        toast(`Saved integration ${name}`);
      }}
    />
  );
}

type Props = Readonly<{
  integration: Integration;
  open: OpenDialog;
  labelled?: boolean;
  onDeleted?: () => void;
}>;

export function IntegrationActions({ integration, open, labelled, onDeleted }: Props): ReactNode {
  const { can } = useSession();
  const write = useWrite();
  const task = useTask();
  const { name, last_run } = integration;
  const running = last_run?.finished_at === null ? last_run : undefined;

  const toggle = async (): Promise<string> => {
    await (running ? write(cancelIntegrationRun, { id: running.id }) : write(runIntegration, { name }));
    return running ? `Cancelled the run of ${name}` : `Running ${name}`;
  };
  const label = running ? "Cancel run" : "Run now";
  const button = { icon: running ? CircleStop : Play, inactive: task.busy, onClick: () => task.run(toggle) };
  return (
    <>
      {can("integrations:run") &&
        (labelled ? (
          <Button {...button}>{label}</Button>
        ) : (
          <IconButton {...button} label={`${label}: ${name}`} />
        ))}
      {can("integrations:write") && (
        <EditAndDelete
          noun="integration"
          name={name}
          open={open}
          labelled={labelled}
          editor={(close) => <IntegrationDialog integration={integration} onClose={close} />}
          remove={() => write(integrations.actions.delete, { name }).then(onDeleted)}
        >
          Its runs go too. Its devices stay, without its tags.
        </EditAndDelete>
      )}
    </>
  );
}
