import type { ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { savedQueries, type SavedQuery } from "../../../shared/contracts/query.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { toast } from "../../kit/toast.tsx";

type Props = Closable & Readonly<{ saved: Pick<SavedQuery, "query" | "view"> & Partial<SavedQuery> }>;

/** Edits a query that has a name, and otherwise saves a new one. */
export function SaveDialog({ saved, onClose }: Props): ReactNode {
  const write = useWrite();
  const { name } = saved;
  const fields: Field[] = [
    { path: "name", label: "Name", disabled: name !== undefined },
    { path: "view", label: "Show as", kind: "segments", options: ["table", "chart", "number"] },
    { path: "query", label: "Query", kind: "query", full: true },
    { path: "description", label: "Description", placeholder: "Optional", full: true },
    { path: "pinned", label: "Pin to the dashboard", kind: "flag", hint: "Everyone in this tenant sees it" },
  ];
  return (
    <FormDialog
      wide
      title={name ? `Edit query ${name}` : "Save query"}
      submitLabel="Save"
      initial={saved}
      sections={() => [{ fields }]}
      onClose={onClose}
      submit={async (input, patch) => {
        const done = await (name
          ? write(savedQueries.actions.patch, { name, patch })
          : write(savedQueries.actions.create, input as InputOf<typeof savedQueries.actions.create>));
        toast(`Saved query ${done.name}`);
      }}
    />
  );
}
