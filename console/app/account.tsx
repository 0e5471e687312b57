import { KeyRound, LogOut } from "lucide-react";
import type { ReactNode } from "react";
import type { InputOf } from "../../shared/contracts/action.ts";
import { invalid } from "../../shared/contracts/errors.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { changePassword, signOut } from "../../shared/contracts/identity.ts";
import { setPrincipal } from "../data/query-client.ts";
import { useSession } from "../data/session.ts";
import { IconButton } from "../kit/button.tsx";
import { useDialog, type Closable } from "../kit/dialog.tsx";
import { FormDialog } from "../kit/form/form-dialog.tsx";
import type { Field } from "../kit/form/values.ts";
import { Stacked } from "../kit/table.tsx";
import { useTask } from "../kit/task.ts";
import { toast } from "../kit/toast.tsx";

// A session belongs to the user's own tenant, whichever one is on screen.
const HOME = { url: "" };

const PASSWORD_FIELDS: readonly Field[] = [
  { path: "current_password", label: "Current password", kind: "secret", autoComplete: "current-password" },
  { path: "new_password", label: "New password", kind: "secret", hint: "At least 12 characters" },
  { path: "repeated", label: "Repeated password", kind: "secret" },
];

function PasswordDialog({ onClose }: Closable): ReactNode {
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

async function leave(): Promise<string> {
  await request(HOME, signOut, {});
  setPrincipal(null);
  return "Signed out";
}

export function Account(): ReactNode {
  const { principal } = useSession();
  const [dialog, open] = useDialog();
  const task = useTask();
  return (
    <div className="account">
      <div>
        <Stacked note={principal.role}>{principal.name}</Stacked>
      </div>
      <IconButton
        icon={KeyRound}
        label="Change password"
        onClick={() => open((close) => <PasswordDialog onClose={close} />)}
      />
      <IconButton icon={LogOut} label="Sign out" inactive={task.busy} onClick={() => task.run(leave)} />
      {dialog}
    </div>
  );
}
