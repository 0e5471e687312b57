import type { Finding, ProbeOf } from "../../shared/contracts/probes.ts";
import { connect, type Dial } from "./connect.ts";
import { formatMs, type Metrics } from "./finding.ts";
import type { Names } from "./names.ts";
import type { Run } from "./run.ts";
import { judge } from "./thresholds.ts";

/**
 * The connection ends with a FIN. A reset would spare the agent TIME_WAIT, but it measured no
 * cheaper, and servers log each one as an error.
 */
export async function probeTcp(
  run: Run,
  probe: ProbeOf<"tcp">,
  names: Names,
  dial: Dial<unknown>,
): Promise<Finding> {
  const resolved = await names.resolve(run, probe.host, probe.ip_version);
  const { peer, connectMs } = await connect(run, resolved, probe.port, dial);
  const metrics: Metrics = { latency_ms: connectMs };
  if (resolved.dnsMs !== undefined) metrics.dns_ms = resolved.dnsMs;
  return judge(probe, `connected to ${peer} in ${formatMs(connectMs)}`, metrics);
}
