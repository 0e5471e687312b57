import { Config } from "rookery/config";
import { ErrorCode, Result, Severity, Status, formatNumber, http, statusAbove, toneOf } from "rookery/sdk";

const CONDITION = "endpoint";

function check(config: Config): Result {
  const headers: string[][] = [];
  if (config.token !== "") headers.push(["Authorization", "Bearer " + config.token]);
  const attempt = http.request(config.url, { headers, timeoutMs: config.timeout_ms });
  // A denial says nothing about the target.
  if (!attempt.ok)
    return new Result(attempt.code === ErrorCode.Denied ? Status.Unknown : Status.Critical, attempt.error);

  const response = attempt.value;
  const size = response.bytes().length;
  const latency = formatNumber(response.elapsedMs) + " ms";
  const speed = statusAbove(response.elapsedMs, config.warn_ms, config.crit_ms);
  const result = new Result(speed, `HTTP ${response.status} in ${latency}`)
    .metric("latency_ms", response.elapsedMs, { unit: "ms", warn: config.warn_ms, crit: config.crit_ms })
    .metric("body_bytes", size, { unit: "B" })
    .statCard("Response time", latency, toneOf(speed))
    .table("Response", [
      ["Status", `${response.status}`],
      ["Content type", response.header("content-type")],
      ["Size", `${size} bytes`],
    ]);

  if (response.status !== config.expect_status) {
    result.escalate(Status.Critical, `HTTP ${response.status}, but expected ${config.expect_status}`);
  } else if (config.expect_text !== "" && !response.text().includes(config.expect_text)) {
    result.escalate(Status.Critical, `the body lacks "${config.expect_text}"`);
  }
  return result;
}

export function run_check(): void {
  const config = Config.load();
  const result = check(config);
  if (result.status === Status.Critical) {
    result.event(Severity.High, result.summary, CONDITION).alertHint(config.alert_at_once);
  }
  // Good results carry the id too: that is what ends the alert.
  result.conditionId(CONDITION).statusBadge("Endpoint", result.status).submit();
}
