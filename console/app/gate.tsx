import { useEffect, type ReactNode } from "react";
import { Card } from "../kit/page.tsx";
import { Brand } from "./brand.tsx";

type Props = Readonly<{ title: string; note?: ReactNode; children: ReactNode }>;

/** A page before the console: one card in the middle of the window. */
export function Gate({ title, note, children }: Props): ReactNode {
  useEffect(() => {
    document.title = `${title} · Rookery`;
    document.querySelector("input")?.focus();
  }, [title]);
  return (
    <main className="gate">
      <Brand size={34} />
      <Card>
        <h1>{title}</h1>
        {children}
      </Card>
      {note && <p className="muted">{note}</p>}
    </main>
  );
}
