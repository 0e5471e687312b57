import { X } from "lucide-react";
import { useSyncExternalStore, type ReactNode } from "react";
import { Dot, type Tone } from "./badge.tsx";
import { IconButton } from "./button.tsx";

type Toast = Readonly<{ id: number; tone: Tone; text: string }>;

const MAX_TOASTS = 3;
const listeners = new Set<() => void>();
let toasts: readonly Toast[] = [];
let lastId = 0;

function show(next: readonly Toast[]): void {
  toasts = next;
  for (const listener of listeners) listener();
}

function dismiss(id: number): void {
  show(toasts.filter((each) => each.id !== id));
}

export function toast(text: string, tone: Tone = "ok"): void {
  const id = ++lastId;
  show([...toasts, { id, tone, text }].slice(-MAX_TOASTS));
  setTimeout(() => dismiss(id), tone === "ok" ? 4000 : 12_000);
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function Toasts(): ReactNode {
  return (
    <div className="toasts" aria-live="polite">
      {useSyncExternalStore(subscribe, () => toasts).map(({ id, tone, text }) => (
        <div key={id} className="toast">
          <Dot tone={tone}>{text}</Dot>
          <IconButton icon={X} label="Dismiss" onClick={() => dismiss(id)} />
        </div>
      ))}
    </div>
  );
}
