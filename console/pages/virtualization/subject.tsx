import { Server } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { VirtualGuest, VirtualHost } from "../../../shared/contracts/virtualization.ts";
import { devicePath, pathWith } from "../../data/paths.ts";
import { countOf, formatPercent } from "../../kit/format.ts";
import { loadTone } from "../../kit/gauge.tsx";
import { LinkButton } from "../../kit/link-button.tsx";
import { Stat, type Fact } from "../../kit/page.tsx";
import { Notice } from "../../kit/states.tsx";
import { Ago } from "../../kit/time.tsx";
import type { Plot } from "./history.tsx";
import { bytesOf, uptime } from "./looks.tsx";

// What the pages of a host and of a guest have in common.

type Props = Readonly<{ of: VirtualHost | VirtualGuest }>;

export const LOAD_PLOTS: readonly Plot[] = [
  { title: "CPU", format: formatPercent, lines: [["In use", "cpu_percent"]] },
  { title: "Memory", format: formatPercent, lines: [["In use", "memory_percent"]] },
];

export function DeviceButton({ of: { device_uid } }: Props): ReactNode {
  return (
    device_uid && (
      <LinkButton icon={Server} to={devicePath(device_uid)}>
        Device
      </LinkButton>
    )
  );
}

export function LoadStat({
  label,
  percent,
  note,
}: Readonly<{ label: string; percent: number | null; note: ReactNode }>): ReactNode {
  const tone = percent === null ? "ok" : loadTone(percent);
  return (
    <Stat label={label} value={formatPercent(percent)} note={note} tone={tone === "ok" ? undefined : tone} />
  );
}

export function LoadStats({ of, children }: Props & Readonly<{ children?: ReactNode }>): ReactNode {
  return (
    <>
      {of.is_stale && (
        <Notice tone="warning">
          This was last read <Ago at={of.read_at} />. See why under{" "}
          <Link className="link" to="/virtualization">
            Virtualization
          </Link>
          .
        </Notice>
      )}
      <div className="stats">
        <LoadStat
          label="CPU"
          percent={of.cpu_percent}
          note={of.cpus === null ? undefined : `of ${countOf(of.cpus, "CPU")}`}
        />
        <LoadStat
          label="Memory"
          percent={of.memory_percent}
          note={bytesOf(of.memory_used_bytes, of.memory_total_bytes)}
        />
        {of.disk_percent !== null && (
          <LoadStat
            label="Root disk"
            percent={of.disk_percent}
            note={bytesOf(of.disk_used_bytes, of.disk_total_bytes)}
          />
        )}
        <Stat label="Up for" value={uptime(of.uptime_seconds) ?? "–"} />
        {children}
      </div>
    </>
  );
}

export function placeFacts({ cluster, cluster_id, partition, created_at, read_at }: Props["of"]): Fact[] {
  return [
    [
      "Cluster",
      <Link className="link" to={pathWith("/virtualization", { cluster: cluster_id })}>
        {cluster}
      </Link>,
    ],
    ["Partition", partition],
    ["First read", <Ago at={created_at} />],
    ["Last read", <Ago at={read_at} />],
  ];
}
