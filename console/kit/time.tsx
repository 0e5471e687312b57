import { useSyncExternalStore, type ReactNode } from "react";
import { formatSpan, formatTime } from "./format.ts";

const listeners = new Set<() => void>();
setInterval(() => listeners.forEach((listener) => listener()), 1000);

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

function relative(at: string, bare: boolean): string {
  const ms = Date.now() - Date.parse(at);
  if (bare) return formatSpan(Math.max(ms, 0));
  if (Math.abs(ms) < 1000) return "now";
  return ms > 0 ? `${formatSpan(ms)} ago` : `in ${formatSpan(ms)}`;
}

type Props = Readonly<{
  at: string | null;
  /** "5m" instead of "5m ago". */
  bare?: boolean;
  never?: string;
}>;

/** A time relative to now, which renders again only when its words change. */
export function Ago({ at, bare = false, never = "–" }: Props): ReactNode {
  const words = useSyncExternalStore(subscribe, () => (at === null ? never : relative(at, bare)));
  if (at === null) return <span className="muted">{words}</span>;
  return (
    <time dateTime={at} title={formatTime(at)}>
      {words}
    </time>
  );
}

export function Time({ at }: Readonly<{ at: string }>): ReactNode {
  return (
    <time dateTime={at} title={at}>
      {formatTime(at)}
    </time>
  );
}
