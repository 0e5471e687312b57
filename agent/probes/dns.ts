import { isIP } from "node:net";
import { joinHostPort, type Finding, type ProbeOf } from "../../shared/contracts/probes.ts";
import { dnsFailure, isNegativeAnswer, openResolver } from "./dns-client.ts";
import { hasRecord, queryRecords, type DnsRecord } from "./dns-records.ts";
import { finding, formatMs } from "./finding.ts";
import type { Names } from "./names.ts";
import type { Run } from "./run.ts";
import { missingIpv6 } from "./socket-failure.ts";
import { judge } from "./thresholds.ts";

const DNS_PORT = 53;
/** Leaves room in a summary for the level that was crossed. */
const MAX_SHOWN_LENGTH = 200;

function shown(records: readonly DnsRecord[]): string {
  const all = records.map(({ text }) => text).join(", ");
  return all.length > MAX_SHOWN_LENGTH ? `${all.slice(0, MAX_SHOWN_LENGTH)}…` : all;
}

export async function probeDns(run: Run, probe: ProbeOf<"dns">, names: Names): Promise<Finding> {
  const { query, record_type: type, server, port } = probe;
  const addresses = server === undefined ? undefined : (await names.resolve(run, server)).addresses;
  const resolver = openResolver(run, addresses ?? names.config().servers);
  if (port !== DNS_PORT) {
    resolver.setServers(resolver.getServers().map((each) => (isIP(each) ? joinHostPort(each, port) : each)));
  }

  const asked = server === undefined ? "the agent's resolver" : joinHostPort(server, port);
  const subject = `${query} ${type} at ${asked}`;
  run.waiting = `waiting for ${subject}`;
  const startedAt = performance.now();
  let records: DnsRecord[];
  try {
    records = await queryRecords(resolver, query, type);
  } catch (error) {
    if (!isNegativeAnswer(error)) throw missingIpv6(subject, addresses?.[0]) ?? dnsFailure(error, subject);
    run.metrics = { latency_ms: performance.now() - startedAt, answer_records: 0 };
    throw dnsFailure(error, subject);
  }

  const metrics = { latency_ms: performance.now() - startedAt, answer_records: records.length };
  run.metrics = metrics;
  // An alias whose target has no such record is an answer with nothing in it.
  if (records.length === 0) throw dnsFailure({ code: "ENODATA" }, subject);
  const missing = (probe.expect ?? []).filter((value) => !hasRecord(records, type, value));
  if (missing.length > 0) {
    return finding("CRITICAL", `${subject}: got ${shown(records)}, but not ${missing.join(", ")}`, metrics);
  }
  return judge(probe, `${query} ${type} is ${shown(records)} (${formatMs(metrics.latency_ms)})`, metrics);
}
