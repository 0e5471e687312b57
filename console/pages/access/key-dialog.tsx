import { useState, type ReactNode } from "react";
import { permissionsOf, role } from "../../../shared/contracts/access.ts";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { createApiKey } from "../../../shared/contracts/identity.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button } from "../../kit/button.tsx";
import { Copyable } from "../../kit/copyable.tsx";
import { Dialog, type Closable } from "../../kit/dialog.tsx";
import { Form } from "../../kit/form/form.tsx";
import type { Section } from "../../kit/form/values.ts";
import { Notice } from "../../kit/states.tsx";
import { roleField } from "./role-field.ts";

export function KeyDialog({ onClose }: Closable): ReactNode {
  const { principal, can } = useSession();
  const write = useWrite();
  const [key, setKey] = useState<string>();

  if (key !== undefined) {
    return (
      <Dialog key="created" title="Your new API key" onClose={onClose}>
        <div className="form-body">
          <Notice tone="warning">Copy it now. It is never shown again.</Notice>
          <Copyable label="the key" text={key} />
          <p className="muted">
            Send it as <code>Authorization: Bearer KEY</code>, or set <code>ROOKERY_API_KEY</code> for the
            command line.
          </p>
        </div>
        <footer>
          <Button onClick={onClose}>Done</Button>
        </footer>
      </Dialog>
    );
  }

  const sections = (textAt: (path: string) => string): Section[] => [
    {
      fields: [
        { path: "name", label: "Name", placeholder: "What will use it" },
        roleField(principal.role, textAt("role")),
        { path: "ttl", label: "Lifetime", placeholder: "Unlimited", hint: "A duration, such as 90d" },
      ],
    },
    {
      title: "Narrow the role",
      folded: true,
      fields: [
        {
          path: "scopes",
          label: "Permissions",
          kind: "choices",
          options: permissionsOf(role.parse(textAt("role")))
            .filter(can)
            .sort(),
          hint: "With none chosen, the key can do all that its role can",
        },
      ],
    },
  ];
  return (
    <Dialog title="New API key" onClose={onClose}>
      <Form
        initial={{ role: "viewer" }}
        sections={sections}
        submitLabel="Create key"
        onCancel={onClose}
        submit={async (input) =>
          setKey((await write(createApiKey, input as InputOf<typeof createApiKey>)).key)
        }
      />
    </Dialog>
  );
}
