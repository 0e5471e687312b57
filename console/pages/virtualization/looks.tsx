import type { ReactNode } from "react";
import { Link } from "react-router";
import { guestPath, hostPath } from "../../data/paths.ts";
import { Badge, Dot, type Tone } from "../../kit/badge.tsx";
import { capitalised, formatBytes, formatSpan } from "../../kit/format.ts";
import { Gauge } from "../../kit/gauge.tsx";
import { stateTone } from "../../kit/query/tones.ts";
import type { Column } from "../../kit/table.tsx";

export const FRESH = { topics: ["virtualization"], paceMs: 3000 } as const;
export const GUEST_NOUNS = { vm: "VM", container: "Container" } as const;

type Maybe<T> = T | null | undefined;
type Stateful = Readonly<{ status: string; is_stale?: boolean; is_template?: boolean }>;

function lookOf({ status, is_stale, is_template }: Stateful): Readonly<{ tone: Tone; children: string }> {
  if (is_stale) return { tone: "unknown", children: "Not read" };
  if (is_template) return { tone: "neutral", children: "Template" };
  return { tone: stateTone(status) ?? "unknown", children: status === "ok" ? "OK" : capitalised(status) };
}

export function State({ of }: Readonly<{ of: Stateful }>): ReactNode {
  return <Dot {...lookOf(of)} />;
}

export function StateBadge({ of }: Readonly<{ of: Stateful }>): ReactNode {
  return <Badge {...lookOf(of)} />;
}

export function HostLink({
  of: { host, host_id },
}: Readonly<{ of: { host: Maybe<string>; host_id: Maybe<string> } }>): ReactNode {
  return host_id ? (
    <Link className="link" to={hostPath(host_id)}>
      {host}
    </Link>
  ) : (
    host
  );
}

type Named = Readonly<{ id: string; name: Maybe<string>; vmid: string }>;

export function guestTitle({ name, vmid }: Named): string {
  return name ?? vmid;
}

export function GuestLink({ guest }: Readonly<{ guest: Named }>): ReactNode {
  return (
    <Link className="link" to={guestPath(guest.id)}>
      {guestTitle(guest)}
    </Link>
  );
}

export function bytes(amount: Maybe<number>): string | undefined {
  return typeof amount === "number" ? formatBytes(amount) : undefined;
}

export function bytesOf(used: Maybe<number>, total: Maybe<number>): string | undefined {
  return [bytes(used), bytes(total)].filter(Boolean).join(" of ") || undefined;
}

export function uptime(seconds: Maybe<number>): string | undefined {
  return typeof seconds === "number" ? formatSpan(seconds * 1000) : undefined;
}

type Loaded = Readonly<Record<"cpu_percent" | "memory_percent", number | null>>;

export const LOAD_COLUMNS: readonly Column<Loaded>[] = [
  { header: "CPU", kind: "number", cell: ({ cpu_percent }) => <Gauge percent={cpu_percent} /> },
  { header: "Memory", kind: "number", cell: ({ memory_percent }) => <Gauge percent={memory_percent} /> },
];

type Filled = Readonly<Record<"used_bytes" | "total_bytes" | "used_percent", number | null>>;

export const SPACE_COLUMNS: readonly Column<Filled>[] = [
  { header: "In use", kind: "number", minor: true, cell: (row) => bytesOf(row.used_bytes, row.total_bytes) },
  { header: "Full", kind: "number", cell: ({ used_percent }) => <Gauge percent={used_percent} /> },
];
