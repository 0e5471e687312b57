import type { ReactNode } from "react";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { invalid } from "../../../shared/contracts/errors.ts";
import { request } from "../../../shared/contracts/http-client.ts";
import { changePassword } from "../../../shared/contracts/identity.ts";
import { HOME } from "../../data/session.ts";
import type { Closable } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { toast } from "../../kit/toast.tsx";

const PASSWORD_FIELDS: readonly Field[] = [
  { path: "current_password", label: "Current password", kind: "secret", autoComplete: "current-password" },
  { path: "new_password", label: "New password", kind: "secret", hint: "At least 12 characters" },
  { path: "repeated", label: "Repeated password", kind: "secret" },
];

export function PasswordDialog({ onClose }: Closable): ReactNode {
  return (
    <FormDialog
      title="Change password"
      intro="You stay signed in here, and are signed out everywhere else."
      sections={() => [{ fields: PASSWORD_FIELDS }]}
      submitLabel="Change password"
      onClose={onClose}
      submit={async ({ repeated, ...input }) => {
        if (repeated !== input.new_password) {
          throw invalid([{ field: "repeated", message: "must be the same as the new password" }]);
        }
        await request(HOME, changePassword, input as InputOf<typeof changePassword>);
        toast("Changed your password");
      }}
    />
  );
}
