import { X } from "lucide-react";
import { useId, useLayoutEffect, useRef, useState, type ReactNode } from "react";
import { IconButton } from "./button.tsx";

export type Closable = Readonly<{ onClose: () => void }>;

type Props = Closable & Readonly<{ title: string; wide?: boolean | undefined; children: ReactNode }>;

/** Open for as long as it is rendered. The browser traps the focus in it, and gives it back afterwards. */
export function Dialog({ title, wide, onClose, children }: Props): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    dialog
      ?.querySelector<HTMLElement>("[data-autofocus], input:enabled, select:enabled, footer button")
      ?.focus();
    return () => dialog?.close();
  }, []);

  return (
    <dialog ref={ref} className={wide ? "wide" : undefined} aria-labelledby={titleId} onCancel={onClose}>
      <header>
        <h2 id={titleId}>{title}</h2>
        <IconButton icon={X} label="Close" onClick={onClose} />
      </header>
      {children}
    </dialog>
  );
}

export type OpenDialog = (render: (close: () => void) => ReactNode) => void;

/** A page's one dialog. It lives outside the table, so that it outlasts the row that opened it. */
export function useDialog(): readonly [dialog: ReactNode, open: OpenDialog] {
  const [dialog, setDialog] = useState<ReactNode>(null);
  return [dialog, (render) => setDialog(render(() => setDialog(null)))];
}
