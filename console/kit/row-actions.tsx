import { Pencil, Trash } from "lucide-react";
import type { ReactNode } from "react";
import { Button, IconButton } from "./button.tsx";
import { Confirm } from "./confirm.tsx";
import type { OpenDialog } from "./dialog.tsx";

type Props = Readonly<{
  noun: string;
  name: string;
  open: OpenDialog;
  editor: (close: () => void) => ReactNode;
  remove: () => Promise<unknown>;
  /** With words, for the head of a page. */
  labelled?: boolean | undefined;
  /** What deleting it will lose. */
  children: ReactNode;
}>;

export function EditAndDelete({ noun, name, open, editor, remove, labelled, children }: Props): ReactNode {
  const confirm = (close: () => void): ReactNode => (
    <Confirm verb="Delete" noun={noun} name={name} action={remove} onClose={close}>
      {children}
    </Confirm>
  );
  return [
    { label: "Edit", icon: Pencil, dialog: editor },
    { label: "Delete", icon: Trash, dialog: confirm },
  ].map(({ label, icon, dialog }) =>
    labelled ? (
      <Button key={label} icon={icon} onClick={() => open(dialog)}>
        {label}
      </Button>
    ) : (
      <IconButton key={label} icon={icon} label={`${label}: ${name}`} onClick={() => open(dialog)} />
    ),
  );
}
