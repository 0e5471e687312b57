import type { ReactNode } from "react";
import { Button } from "./button.tsx";
import { Dialog, type Closable } from "./dialog.tsx";

type Props = Closable & Readonly<{ title: string; record: object; children?: ReactNode }>;

/** All of a record, as JSON. */
export function RecordDialog({ title, record, children, onClose }: Props): ReactNode {
  return (
    <Dialog wide title={title} onClose={onClose}>
      <div className="form-body">
        {children}
        <pre>{JSON.stringify(record, null, 2)}</pre>
      </div>
      <footer>
        <Button onClick={onClose}>Done</Button>
      </footer>
    </Dialog>
  );
}
