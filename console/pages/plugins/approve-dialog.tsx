import type { ReactNode } from "react";
import { RookeryError, invalid } from "../../../shared/contracts/errors.ts";
import { approvePlugin, type PluginReview } from "../../../shared/contracts/plugins.ts";
import { useWrite } from "../../data/write.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { problemsOf } from "../../kit/form/values.ts";
import { countOf } from "../../kit/format.ts";
import { toast } from "../../kit/toast.tsx";
import { grantOf, grantSections } from "./grant-fields.ts";

/** The API names a grant's fields with `grant.` where their form is wrong, and without where they are too wide. */
function throwAtFields(error: unknown): never {
  if (!(error instanceof RookeryError) || error.code !== "invalid") throw error;
  throw invalid(
    problemsOf(error).map(({ field, message }) => ({ field: field.replace(/^grant\./, ""), message })),
  );
}

/** `review` is as it was when the dialog opened, and only that bundle can be approved. */
export function ApproveDialog({ review, onClose }: Closable & Readonly<{ review: PluginReview }>): ReactNode {
  const write = useWrite();
  const { plugin, version, requested, granted, active, checks, misfits, bundle_sha256 } = review;
  const start = granted ?? requested;
  const users = checks > 0 ? `, for ${countOf(checks, "check")}` : "";
  const effect = active ? "The new grant applies at once" : "It becomes the active version at once";
  return (
    <FormDialog
      wide
      title={active ? `Change the grant of ${plugin} ${version}` : `Approve ${plugin} ${version}`}
      intro={
        <>
          {effect}
          {users}. Grant what it asks for, or less; the agent refuses the rest.{" "}
          {misfits.length > 0 && (
            <b className="toned" data-tone="warning">
              {countOf(misfits.length, "check")} will be UNKNOWN for params that do not fit it.
            </b>
          )}
        </>
      }
      submitLabel="Approve"
      initial={start}
      sections={(textAt) => grantSections(requested, start, textAt)}
      onClose={onClose}
      submit={async ({ note, ...input }) => {
        const grant = grantOf(input, requested, start);
        await write(approvePlugin, {
          name: plugin,
          version,
          grant,
          bundle_sha256,
          note: note as string | undefined,
        }).catch(throwAtFields);
        toast(`Approved ${plugin} ${version}`);
      }}
    />
  );
}
