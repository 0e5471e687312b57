import { durationMs } from "../../shared/contracts/duration.ts";
import type { Finding, ProbeOf } from "../../shared/contracts/probes.ts";
import { connect, dialSocket } from "./connect.ts";
import { finding, type Metrics } from "./finding.ts";
import { handshake } from "./handshake.ts";
import type { Names } from "./names.ts";
import type { Run } from "./run.ts";
import { judge, type Levels } from "./thresholds.ts";

const WARN_UNDER = "21d";
const CRITICAL_UNDER = "7d";

function withDefaults({ warning, critical }: Levels): Levels {
  const warnUnder = warning?.expires_in ?? WARN_UNDER;
  // Who warns at 2d has short-lived certificates, for which the default would always be critical.
  const criticalUnder = durationMs(warnUnder) > durationMs(CRITICAL_UNDER) ? CRITICAL_UNDER : "0s";
  return {
    warning: { ...warning, expires_in: warnUnder },
    critical: { ...critical, expires_in: critical?.expires_in ?? criticalUnder },
  };
}

export async function probeTls(run: Run, probe: ProbeOf<"tls">, names: Names): Promise<Finding> {
  const resolved = await names.resolve(run, probe.host, probe.ip_version);
  const connection = await connect(run, resolved, probe.port, dialSocket);
  const { socket, tlsMs, expiry, problem } = await handshake(
    run,
    connection,
    probe.server_name ?? probe.host,
    probe,
  );

  const metrics: Metrics = {
    latency_ms: connection.connectMs + tlsMs,
    connect_ms: connection.connectMs,
    tls_ms: tlsMs,
    certificate_expires_in_days: expiry.inDays,
  };
  if (resolved.dnsMs !== undefined) metrics.dns_ms = resolved.dnsMs;
  const protocol = socket.getProtocol() ?? "TLS";
  // Without the closing alert, servers log a failed handshake or a truncated connection.
  await new Promise<void>((resolve) => socket.end(resolve));

  if (problem !== undefined) return finding("CRITICAL", `${connection.peer}: ${problem}`, metrics);
  return judge(withDefaults(probe), `${connection.peer} speaks ${protocol}; ${expiry.summary}`, metrics);
}
