import type { ReactNode } from "react";
import { getThroughput } from "../../../shared/contracts/results.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { STATES_WORST_FIRST, STATE_LOOKS } from "../../kit/badge.tsx";
import { Chart } from "../../kit/chart.tsx";
import { Segments } from "../../kit/filters.tsx";
import { formatNumber } from "../../kit/format.ts";
import { Card } from "../../kit/page.tsx";
import { Loaded } from "../../kit/states.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { SLOT_TONES, everyStep } from "../checks/slots.ts";

const RANGES = ["5m", "15m", "1h"] as const;

const LOOKS = STATES_WORST_FIRST.flatMap((state) => {
  const { label, tone } = STATE_LOOKS[state];
  return SLOT_TONES.filter((each) => each === tone).map((each) => ({
    label,
    tone: each,
    style: "bar" as const,
  }));
});

export function Throughput(): ReactNode {
  const { partition } = useSession();
  const [range = "5m", setRange] = useUrlState("range", RANGES);
  const query = useRead(
    getThroughput,
    { partition, range, points: 30 },
    { topics: ["results"], paceMs: 5000 },
  );
  return (
    <Card
      title="Results per second"
      actions={<Segments label="Range" options={RANGES} value={range} onChange={setRange} />}
    >
      <Loaded query={query}>
        {(throughput) => {
          const stepMs = throughput.step_seconds * 1000;
          const toMs = Date.parse(throughput.to);
          // The step that is still filling would read as a drop.
          const steps = everyStep(throughput).filter(({ timeMs }) => timeMs + stepMs <= toMs);
          return (
            <Chart
              label="Results per second, by status"
              fromMs={steps[0]?.timeMs ?? Date.parse(throughput.from)}
              toMs={(steps.at(-1)?.timeMs ?? toMs) + stepMs}
              timesMs={steps.map(({ timeMs }) => timeMs + stepMs / 2)}
              series={LOOKS.map((look) => ({
                ...look,
                values: steps.map(({ point }) => (point ? point[look.tone] / throughput.step_seconds : null)),
              }))}
              format={formatNumber}
              height={170}
              axisWidth={36}
            />
          );
        }}
      </Loaded>
    </Card>
  );
}
