import { z } from "zod";
import { getAlert, type Alert } from "../../../shared/contracts/alerts.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { id, object } from "../../../shared/contracts/fields.ts";
import { quote, quoteItem } from "../../../shared/srql/quote.ts";
import { Table } from "./compact.ts";
import { namesIn } from "./names.ts";
import { gather, pick, type Reader } from "./reader.ts";
import { LOG_FIELDS, alertsOf, eventsOf, ofDevice } from "./sections.ts";
import { defineTool, subject } from "./tool.ts";

const BEFORE_MS = 15 * 60_000;
const AFTER_MS = 5 * 60_000;
const MAX_STEPS = 10;

const FACTS =
  "id status severity title description rule labels triggered_at resolved_at resolution_note acknowledged_by " +
  "metric_name metric_value threshold_value suppressed_by cause flapping notification_count";

/** By its id; or else of a check, or with these words, the most urgent and then the newest. */
async function findAlert(reader: Reader, typed: string): Promise<Alert> {
  if (id.safeParse(typed).success) return reader.read(getAlert, { id: typed });
  for (const filter of [`check:${quote(typed)}`, `search:${quoteItem(typed)}`]) {
    const found = await reader.row(`in:alerts ${filter} sort:urgency,triggered_at`, "id");
    if (found) return reader.read(getAlert, { id: z.string().parse(found.id) });
  }
  throw new RookeryError(
    "not_found",
    `no alert is of a check "${typed}" or has these words; in:alerts lists them`,
  );
}

export const alertContextTool = defineTool({
  name: "get_alert_context",
  title: "Explain an alert",
  description:
    "Why one alert fired: the alert and its history, its rule, its check with the latest results, its device, and the other alerts, events, changes of configuration and log lines of the minutes around its start. To list alerts, use run_query with in:alerts.",
  permission: "alerts:read",
  input: object({
    alert: subject.describe("The alert's id, the name of its check, or words from its title"),
  }),
  async run({ alert: typed }, reader) {
    const alert = await findAlert(reader, typed);
    reader.noteNames(namesIn(alert.labels));
    const { check, device_uid } = alert.labels;
    const began = Date.parse(alert.triggered_at);
    const [from, to] = [began - BEFORE_MS, began + AFTER_MS].map((time) => new Date(time).toISOString());
    const around = `time:[${from},${to}]`;
    const own = device_uid ? ofDevice(device_uid) : check && `check:${quote(check)}`;
    return {
      data: await gather({
        alert: pick(alert, FACTS.split(" ")),
        history: Table.first(MAX_STEPS, alert.history.toReversed()),
        rule: reader.row(`in:alert_rules name:${quote(alert.rule)}`, "name type for metric description"),
        check:
          check &&
          reader.row(
            `in:checks name:${quote(check)}`,
            "name type target interval depends_on device status status_since summary",
          ),
        latest_results:
          check &&
          reader
            .table(
              `in:services service_name:${quote(check)} include_unscheduled:true time:last_7d`,
              5,
              "timestamp status message agent_id",
            )
            .then(({ rows }) => rows),
        device:
          device_uid &&
          reader.row(
            `in:devices ${ofDevice(device_uid)}`,
            "hostname name ip type vendor_name model is_available cpu_percent memory_percent uptime_seconds",
          ),
        alerts_around: alertsOf(reader, `!id:${alert.id} ${around}`),
        own_events: own && eventsOf(reader, `${own} !log_name:alert ${around}`, 10),
        config_changes: eventsOf(reader, `log_name:config ${around}`, 5),
        events_around: eventsOf(reader, `severity:>=Medium !log_name:alert ${around} sort:severity,time`, 8),
        logs_around:
          device_uid &&
          reader.table(`in:logs ${ofDevice(device_uid)} ${around} sort:severity_number`, 10, LOG_FIELDS),
      }),
    };
  },
});
