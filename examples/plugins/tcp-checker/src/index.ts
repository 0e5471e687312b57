import { Config } from "rookery/config";
import { ErrorCode, Result, Severity, Status, formatNumber, statusAbove, tcp, toneOf } from "rookery/sdk";

const CONDITION = "port";

function check(config: Config): Result {
  const attempt = tcp.connect(config.host, config.port, config.timeout_ms);
  // A denial says nothing about the target.
  if (!attempt.ok)
    return new Result(attempt.code === ErrorCode.Denied ? Status.Unknown : Status.Critical, attempt.error);

  const connection = attempt.value;
  const latency = formatNumber(connection.elapsedMs) + " ms";
  const speed = statusAbove(connection.elapsedMs, config.warn_ms, config.crit_ms);
  const result = new Result(speed, `connected to ${config.host} port ${config.port} in ${latency}`)
    .metric("latency_ms", connection.elapsedMs, { unit: "ms", warn: config.warn_ms, crit: config.crit_ms })
    .statCard("Connect time", latency, toneOf(speed));

  if (config.expect !== "") {
    const greeting = connection.readLine(config.timeout_ms);
    if (!greeting.ok) result.escalate(Status.Critical, greeting.error);
    else if (!greeting.value.includes(config.expect)) {
      result.escalate(Status.Critical, `the greeting lacks "${config.expect}"`).details(greeting.value);
    }
  }
  connection.close();
  return result;
}

export function run_check(): void {
  const config = Config.load();
  const result = check(config);
  if (result.status === Status.Critical) {
    result.event(Severity.High, result.summary, CONDITION).alertHint(config.alert_at_once);
  }
  // Good results carry the id too: that is what ends the alert.
  result.conditionId(CONDITION).statusBadge(`Port ${config.port}`, result.status).submit();
}
