import { MAX_CLOCK_SKEW_MS, type Agent } from "../../../shared/contracts/agents.ts";
import { countOf, formatCount, formatSpan, formatTime } from "../../kit/format.ts";

const CAPABILITY_NAMES: Readonly<Record<string, string>> = { plugin: "plugins", remote_access: "terminals" };

/** `label` is for the list, and `text` for the agent's own dialog. */
export type Trouble = Readonly<{ tone: "critical" | "warning" | "accent"; label: string; text: string }>;

export function describeSkew(skewMs: number): string {
  if (Math.abs(skewMs) <= MAX_CLOCK_SKEW_MS) return "In step";
  return `${formatSpan(skewMs)} ${skewMs > 0 ? "ahead" : "behind"}`;
}

function expiry({ status, certificate_expires_at, renewable_until }: Agent, now: number): Trouble | false {
  if (status === "online" || Date.parse(certificate_expires_at) > now) return false;
  const label = "Certificate expired";
  if (renewable_until === null)
    return {
      tone: "warning",
      label,
      text: "Its certificate has expired. It needs a fresh one from its issuer.",
    };
  if (Date.parse(renewable_until) > now) {
    const text = `Its certificate has expired. It renews by itself if it is back by ${formatTime(renewable_until)}.`;
    return { tone: "warning", label, text };
  }
  const text = "Its certificate expired too long ago to renew. It needs a new edge package.";
  return { tone: "critical", label: "Must enrol again", text };
}

/** What an operator should know of an agent, the worst first. */
export function troublesOf(agent: Agent, now = Date.now()): Trouble[] {
  const { refusal, profile, load } = agent;
  const { clock_skew_ms = 0, spool_items = 0, spool_dropped = 0 } = load?.state ?? {};
  const found: (Trouble | false)[] = [
    refusal !== null && { tone: "critical", label: "Refused", text: `Refused: ${refusal}` },
    expiry(agent, now),
    spool_dropped > 0 && {
      tone: "warning",
      label: `Dropped ${formatCount(spool_dropped)}`,
      text: `It lost ${countOf(spool_dropped, "result")} to a full or damaged spool.`,
    },
    Math.abs(clock_skew_ms) > MAX_CLOCK_SKEW_MS && {
      tone: "warning",
      label: `Clock ${describeSkew(clock_skew_ms)}`,
      text: `Its clock is ${describeSkew(clock_skew_ms)}. Results get the core's time, but TLS goes by its own.`,
    },
    ...Object.entries(profile?.lacking ?? {}).map(([capability, reason]): Trouble => {
      const label = `No ${CAPABILITY_NAMES[capability] ?? capability.toUpperCase()}`;
      return { tone: "warning", label, text: `${label}: ${reason}` };
    }),
    spool_items > 0 && {
      tone: "accent",
      label: `Backfilling ${formatCount(spool_items)}`,
      text: `It is sending ${countOf(spool_items, "result")} from the time that it was cut off.`,
    },
  ];
  return found.filter((each) => each !== false);
}
