import { failed } from "./attempt";
import { submit_result } from "./host/env";
import { JsonWriter, objectOfPairs } from "./json-writer";
import { Severity, Status, Tone, statusName, toneName, worst } from "./status";
import { encodeUtf8 } from "./text";

/** Written as a literal: `{ unit: "ms", warn: 200 }`. The levels are drawn on the graph, and set no status. */
export class MetricOptions {
  unit: string = "";
  warn: f64 = NaN;
  crit: f64 = NaN;
  min: f64 = NaN;
  max: f64 = NaN;
}

/** What a run found. Its methods chain, and nothing is sent until `submit`. */
export class Result {
  private detailsText: string = "";
  private perfdataText: string = "";
  private condition: string = "";
  private isUrgent: bool = false;
  private labels: string[][] = [];
  private metrics: string[] = [];
  private events: string[] = [];
  private widgets: JsonWriter[] = [];

  constructor(
    public status: Status,
    /** One line, which must not be blank. */
    public summary: string,
  ) {}

  /** Takes the status and its summary if the status is worse than the present one. */
  escalate(status: Status, summary: string): Result {
    if (status > this.status) this.summary = summary;
    this.status = worst(this.status, status);
    return this;
  }

  /** Longer text, shown under the summary. */
  details(text: string): Result {
    this.detailsText = text;
    return this;
  }

  label(name: string, value: string): Result {
    this.labels.push([name, value]);
    return this;
  }

  metric(name: string, value: f64, options: MetricOptions = new MetricOptions()): Result {
    const metric = new JsonWriter()
      .text("name", name)
      .number("value", value)
      .optionalText("unit", options.unit);
    metric.number("warn", options.warn).number("crit", options.crit);
    this.metrics.push(metric.number("min", options.min).number("max", options.max).toString());
    return this;
  }

  /** Metrics in Nagios's notation, such as `time=0.2s;1;5`. */
  perfdata(text: string): Result {
    this.perfdataText = text;
    return this;
  }

  event(severity: Severity, message: string, condition: string = ""): Result {
    const event = new JsonWriter().raw("severity_id", i32(severity).toString()).text("message", message);
    if (condition.length > 0) event.raw("unmapped", objectOfPairs([["condition_key", condition]]));
    this.events.push(event.toString());
    return this;
  }

  /** Names what this result is about, so that an OK result with the same id ends its alert. */
  conditionId(id: string): Result {
    this.condition = id;
    return this;
  }

  /** Asks that a problem alerts at once, without damping. */
  alertHint(wanted: bool = true): Result {
    this.isUrgent = wanted;
    return this;
  }

  statusBadge(label: string, status: Status, uptime: string = ""): Result {
    this.widget("status_badge", label).text("status", statusName(status)).optionalText("uptime", uptime);
    return this;
  }

  statCard(label: string, value: string, tone: Tone = Tone.Plain): Result {
    this.widget("stat_card", label).text("value", value).text("tone", toneName(tone));
    return this;
  }

  /** Each row is a key and a value. */
  table(label: string, rows: string[][]): Result {
    const written = rows.map<string>((row: string[]): string =>
      new JsonWriter().text("key", row[0]).text("value", row[1]).toString(),
    );
    this.widget("table", label).list("rows", written);
    return this;
  }

  sparkline(label: string, values: f64[], tone: Tone = Tone.Plain): Result {
    const points = values.map<string>((value: f64): string => (isFinite(value) ? value.toString() : "null"));
    this.widget("sparkline", label).list("data", points).text("tone", toneName(tone));
    return this;
  }

  markdown(label: string, content: string): Result {
    this.widget("markdown", label).text("content", content);
    return this;
  }

  /** Gives the widget that was added last the whole width, in place of half. */
  fullWidth(): Result {
    assert(this.widgets.length > 0, "fullWidth must follow a widget");
    this.widgets[this.widgets.length - 1].text("layout", "full");
    return this;
  }

  /** A run may submit several results. The worst gives the check its status. */
  submit(): void {
    const json = new JsonWriter()
      .text("status", statusName(this.status))
      .text("summary", this.summary)
      .optionalText("details", this.detailsText)
      .optionalText("perfdata", this.perfdataText)
      .optionalText("condition_id", this.condition)
      .raw("alert_hint", this.isUrgent ? "true" : "false")
      .raw("labels", objectOfPairs(this.labels))
      .list("metrics", this.metrics)
      .list("events", this.events)
      .list(
        "display",
        this.widgets.map<string>((widget: JsonWriter): string => widget.toString()),
      );
    const bytes = encodeUtf8(json.toString());
    const code = submit_result(bytes.dataStart, bytes.length);
    if (code < 0) abort(failed<bool>("submit the result", code).error);
  }

  private widget(kind: string, label: string): JsonWriter {
    const widget = new JsonWriter().text("widget", kind).text("label", label);
    this.widgets.push(widget);
    return widget;
  }
}
