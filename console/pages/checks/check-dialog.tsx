import { useState, type ReactNode } from "react";
import { useNavigate } from "react-router";
import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { listAgents } from "../../../shared/contracts/agents.ts";
import { checks, type Check } from "../../../shared/contracts/checks.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { getPlugin } from "../../../shared/contracts/plugins.ts";
import { useCredentials, usePartitionNames, usePlugins } from "../../data/names.ts";
import { checkPath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { valueAt } from "../../kit/form/values.ts";
import { WhenRead } from "../../kit/resource.tsx";
import { toast } from "../../kit/toast.tsx";
import { checkSections } from "./check-fields.ts";
import type { PluginChoices } from "./plugin-fields.ts";

const ALL = { limit: MAX_PAGE_SIZE };
// For the fields that cannot be empty, whichever type is chosen.
const DEFAULTS = { type: "http", method: "GET", record_type: "A", verify: true };

/** The schema of the chosen plugin, which is unset while it is being read. Any other's params are plain JSON. */
function useSchemaOf(chosen: string): PluginChoices["schemaOf"] {
  const { data, isFetching, isFetched } = useRead(
    getPlugin,
    { name: chosen },
    { topics: ["plugins"], enabled: chosen !== "" },
  );
  return (name) => {
    if (name === data?.name) return data.schema;
    return name === chosen && isFetching && !isFetched ? undefined : {};
  };
}

/** Edits `check`, or creates one and goes to its page. */
export function CheckDialog({
  check,
  preset,
  onClose,
}: Closable & Readonly<{ check?: Check; preset?: object | undefined }>): ReactNode {
  const { partition = DEFAULT_PARTITION } = useSession();
  const write = useWrite();
  const navigate = useNavigate();
  const partitions = usePartitionNames() ?? [];
  const agents = useRead(listAgents, ALL, { topics: ["agents"] }).data?.results ?? [];
  const secrets = useCredentials();
  const plugins = usePlugins();
  const given = { ...preset, ...check };
  const [plugin, setPlugin] = useState("plugin" in given ? String(given.plugin) : "");
  const schemaOf = useSchemaOf(plugin);

  return (
    <FormDialog
      wide
      title={check ? `Edit check ${check.name}` : "New check"}
      submitLabel={check ? "Save" : "Create check"}
      initial={{
        ...DEFAULTS,
        partition,
        ...given,
        probes: "devices" in given ? "devices" : "target",
        schedule: check?.cron === undefined ? "interval" : "cron",
      }}
      sections={(textAt) => {
        const pickable = {
          partitions,
          agents: agents.filter((agent) => agent.partition === textAt("partition")).map(({ name }) => name),
          credentials: secrets
            .filter(({ type }) =>
              textAt("type") === "snmp" ? type === "snmp" : type === "basic" || type === "token",
            )
            .map(({ name }) => name),
          plugins,
          schemaOf,
          secrets,
          stored: valueAt(given, "params"),
        };
        return checkSections(textAt, pickable, check !== undefined);
      }}
      onEdit={(path, text) => path === "plugin" && setPlugin(text)}
      onClose={onClose}
      submit={async (input, patch) => {
        if (check) {
          // Empty params are in no field, and so the patch would leave them to a type that has none.
          const dropped = check.type === "plugin" && input.type !== "plugin" && { params: null };
          await write(checks.actions.patch, { name: check.name, patch: { ...patch, ...dropped } });
          toast(`Saved check ${check.name}`);
        } else {
          const { name } = await write(checks.actions.create, input as InputOf<typeof checks.actions.create>);
          await navigate(checkPath(name));
        }
      }}
    />
  );
}

export function EditCheckDialog({ name, onClose }: Closable & Readonly<{ name: string }>): ReactNode {
  const query = useRead(checks.actions.get, { name }, { topics: ["checks"] });
  return (
    <WhenRead noun="check" query={query} onClose={onClose}>
      {(check) => <CheckDialog check={check} onClose={onClose} />}
    </WhenRead>
  );
}
