import type { ReactNode } from "react";
import type { Check } from "../../../shared/contracts/checks.ts";
import { getUptime } from "../../../shared/contracts/results.ts";
import { useRead } from "../../data/read.ts";
import { STATE_LOOKS } from "../../kit/badge.tsx";
import { countOf, formatCount, formatMs, formatUptime } from "../../kit/format.ts";
import { Stat } from "../../kit/page.tsx";
import { Ago } from "../../kit/time.tsx";
import { lastLatency, useActivity } from "./activity.tsx";
import { useNewestRun } from "./plugin-runs.ts";
import { slotsIn } from "./slots.ts";

function Uptime({ name, range }: Readonly<{ name: string; range: string }>): ReactNode {
  const { data } = useRead(getUptime, { name, range }, { topics: ["results"], paceMs: 5000 });
  const missed = data?.missed ? `, ${formatCount(data.missed)} missed` : "";
  return (
    <Stat
      label={`Uptime ${range}`}
      value={formatUptime(data?.uptime_percent)}
      note={data && countOf(slotsIn(data), "run") + missed}
    />
  );
}

export function CheckStats({ check }: Readonly<{ check: Check }>): ReactNode {
  const { label, tone, icon: Icon } = STATE_LOOKS[check.status];
  const activity = useActivity([check]).get(check.name);
  const run = useNewestRun(check);
  return (
    <div className="stats">
      <Stat
        label={
          <>
            <Icon size={14} aria-hidden /> Status
          </>
        }
        value={label}
        tone={tone}
        note={
          check.status_since && (
            <>
              for <Ago at={check.status_since} bare />
            </>
          )
        }
      />
      {check.type === "plugin" ? (
        <Stat
          label="Duration"
          value={formatMs(run?.missed ? null : run?.duration_ms)}
          note="of the last run"
        />
      ) : (
        <Stat label="Latency" value={lastLatency(activity)} note="of the last run" />
      )}
      <Uptime name={check.name} range="1h" />
      <Uptime name={check.name} range="24h" />
      <Uptime name={check.name} range="30d" />
    </div>
  );
}
