import ipaddr from "ipaddr.js";
import type { Finding, ProbeOf } from "../../shared/contracts/probes.ts";
import { finding, formatMs, ProbeFailure } from "./finding.ts";
import type { Names } from "./names.ts";
import type { Pinger } from "./pinger.ts";
import type { Run } from "./run.ts";
import { socketFailure } from "./socket-failure.ts";
import { judge } from "./thresholds.ts";

const MAX_SPACING_MS = 100;

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** `sent` has one entry for each request, in order: its round-trip time, or undefined if it was lost. */
export function judgeEchoes(
  probe: ProbeOf<"icmp">,
  peer: string,
  sent: readonly (number | undefined)[],
): Finding {
  const times = sent.filter((time) => time !== undefined);
  const replies = `${peer} answered ${times.length} of ${sent.length} pings`;
  if (times.length === 0) return finding("CRITICAL", `${replies}: 100% loss`, { loss_percent: 100 });

  const steps = times.slice(1).map((time, index) => Math.abs(time - (times[index] ?? time)));
  const metrics = {
    latency_ms: mean(times),
    latency_min_ms: Math.min(...times),
    latency_max_ms: Math.max(...times),
    jitter_ms: steps.length > 0 ? mean(steps) : 0,
    loss_percent: (100 * (sent.length - times.length)) / sent.length,
  };
  const loss = metrics.loss_percent > 0 ? ` (${Math.round(metrics.loss_percent)}% loss)` : "";
  // One request of the most that a run may send is 5%, so 1% stands for any loss.
  const warning = { ...probe.warning, loss_percent: probe.warning?.loss_percent ?? 1 };
  const summary = `${replies}${loss}, average ${formatMs(metrics.latency_ms)}`;
  return judge({ warning, critical: probe.critical }, summary, metrics);
}

/** Rejects if a request cannot be sent. */
function ping(run: Run, probe: ProbeOf<"icmp">, pinger: Pinger, address: string): Promise<Finding> {
  return new Promise((resolve, reject) => {
    const peer = address === probe.host ? address : `${probe.host} (${address})`;
    const bytes = Buffer.from(ipaddr.process(address).toByteArray());
    const echoes = pinger.echoes(bytes.length === 4 ? 4 : 6);
    // The last request still has half of the time for its reply.
    const spacingMs = Math.min(MAX_SPACING_MS, run.remainingMs / 2 / probe.count);
    const sent: (number | undefined)[] = [];
    let answered = 0;

    function sendNext(): void {
      const index = sent.push(undefined) - 1;
      try {
        run.defer(
          echoes.send(bytes, probe.packet_size, (rttMs) => {
            sent[index] = rttMs;
            if (++answered === probe.count) resolve(judgeEchoes(probe, peer, sent));
          }),
        );
      } catch (error) {
        reject(socketFailure(error, peer, address));
        return;
      }
      if (sent.length < probe.count) run.after(spacingMs, sendNext);
    }

    run.atDeadline = () => {
      echoes.readReplies();
      return judgeEchoes(probe, peer, sent);
    };
    sendNext();
  });
}

/** Pings the first of the host's addresses that the agent can send to. */
export async function probeIcmp(
  run: Run,
  probe: ProbeOf<"icmp">,
  names: Names,
  pinger: Pinger,
): Promise<Finding> {
  const { addresses } = await names.resolve(run, probe.host, probe.ip_version);
  const failures: unknown[] = [];
  for (const address of addresses) {
    if (run.ended) break;
    try {
      return await ping(run, probe, pinger, address);
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures[0] instanceof ProbeFailure && failures[0].status === "CRITICAL")
    run.metrics = { loss_percent: 100 };
  throw failures[0];
}
