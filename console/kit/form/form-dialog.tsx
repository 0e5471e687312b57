import type { ReactNode } from "react";
import { Dialog, type Closable } from "../dialog.tsx";
import { Form, type FormProps } from "./form.tsx";

type Props = Omit<FormProps, "onCancel"> & Closable & Readonly<{ title: string; wide?: boolean }>;

/** Closes once `submit` succeeds. */
export function FormDialog({ title, wide, onClose, submit, ...form }: Props): ReactNode {
  return (
    <Dialog title={title} wide={wide} onClose={onClose}>
      <Form
        {...form}
        onCancel={onClose}
        submit={async (input, patch) => {
          await submit(input, patch);
          onClose();
        }}
      />
    </Dialog>
  );
}
