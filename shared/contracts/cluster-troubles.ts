import type { Cluster } from "./cluster.ts";

/** A few seconds of results are always on their way. */
const BEHIND_MESSAGES = 1000;
/** Without any of these, a check's status stays what it last was. */
const ON_THE_PATH = ["scheduler", "poller", "recorder", "nats", "postgres", "clickhouse"];

export type Trouble = Readonly<{ severity: "critical" | "warning"; text: string }>;

/** What someone who looks at statuses must know of Rookery itself. */
export function troublesOf({ services, engines, streams, lost_nodes }: Cluster): Trouble[] {
  const down = [...services, ...engines].filter(({ status }) => status === "down").map(({ name }) => name);
  const lag = streams.find(({ name }) => name === "RESULTS")?.lag ?? 0;
  const troubles: Trouble[] = [];

  if (down.length > 0) {
    const stale = down.some((name) => ON_THE_PATH.includes(name)) ? " Statuses may be out of date." : "";
    troubles.push({
      severity: "critical",
      text: `${down.join(", ")} ${down.length > 1 ? "are" : "is"} down.${stale}`,
    });
  } else if (lag > BEHIND_MESSAGES) {
    troubles.push({
      severity: "warning",
      text: `${lag} messages of results are waiting. Statuses may be out of date.`,
    });
  }
  if (lost_nodes.length > 0) {
    const ids = lost_nodes.map(({ id }) => id).join(", ");
    troubles.push({ severity: "warning", text: `Stopped answering in the last ten minutes: node ${ids}.` });
  }
  return troubles;
}
