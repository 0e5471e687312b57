import { TONES, type Widget } from "../../../shared/contracts/plugin-report.ts";
import { isFields, keywordOf, numberOf, type Fields, type Reading } from "./reading.ts";
import { statusOf } from "./submitted.ts";

const MAX_WIDGETS = 24;
const MAX_ROWS = 100;
const MAX_POINTS = 500;
const MAX_LABEL_LENGTH = 128;
const MAX_VALUE_LENGTH = 256;
const MAX_MARKDOWN_LENGTH = 8192;

function toneOf(fields: Fields): (typeof TONES)[number] {
  const word = keywordOf(fields.tone ?? fields.color);
  return word === "critical" ? "error" : (TONES.find((tone) => tone === word) ?? "plain");
}

function rowsOf({ rows, data }: Fields, reading: Reading): { key: string; value: string }[] | undefined {
  let pairs: Fields[];
  if (Array.isArray(rows) && (rows.length > 0 || !isFields(data))) {
    pairs = reading.objects(rows, MAX_ROWS, "rows of a table");
  } else if (isFields(data)) {
    const keys = reading.first(Object.keys(data), MAX_ROWS, "rows of a table");
    pairs = keys.map((key) => ({ key, value: data[key] }));
  } else {
    return undefined;
  }
  return pairs.map(({ key, value }) => ({
    key: reading.scalar(key, MAX_LABEL_LENGTH, "a table's key") ?? "",
    value: reading.scalar(value, MAX_VALUE_LENGTH, "a table's value") ?? "",
  }));
}

function pointsOf(data: unknown, reading: Reading): number[] | undefined {
  const list = isFields(data) ? data.values : data;
  if (!Array.isArray(list)) return undefined;
  if (list.length > MAX_POINTS) reading.note(`only the last ${MAX_POINTS} points of a sparkline are kept`);
  const latest = list.slice(-MAX_POINTS);
  const points = latest.map(numberOf).filter((point) => point !== undefined);
  if (points.length < latest.length) reading.note("points of a sparkline that are no numbers were left out");
  return points;
}

/** The widget, or why there is none. */
function widgetOf(widget: string, fields: Fields, reading: Reading): Widget | string {
  const label = reading.scalar(fields.label, MAX_LABEL_LENGTH, "a widget's label") ?? "";
  const common = { label, layout: keywordOf(fields.layout) === "full" ? "full" : "half" } as const;
  switch (widget) {
    case "status_badge": {
      const status = statusOf(fields.status ?? fields.value);
      if (!status) reading.note("a status_badge shows UNKNOWN: its status must be OK, WARNING or CRITICAL");
      const uptime = reading.scalar(fields.uptime, MAX_LABEL_LENGTH, "a badge's uptime");
      return { widget, ...common, status: status ?? "UNKNOWN", ...(uptime ? { uptime } : {}) };
    }
    case "stat_card": {
      const value = reading.scalar(fields.value, MAX_VALUE_LENGTH, "a card's value");
      return value === undefined
        ? "a stat_card needs a value"
        : { widget, ...common, value, tone: toneOf(fields) };
    }
    case "table": {
      const rows = rowsOf(fields, reading);
      return rows ? { widget, ...common, rows } : "a table needs rows or data";
    }
    case "sparkline": {
      const values = pointsOf(fields.data, reading);
      return values ? { widget, ...common, values, tone: toneOf(fields) } : "a sparkline needs data";
    }
    case "markdown": {
      const text = fields.content ?? (isFields(fields.data) ? fields.data.markdown : undefined);
      const content = reading.scalar(text, MAX_MARKDOWN_LENGTH, "markdown");
      return content === undefined ? "markdown needs content" : { widget, ...common, content };
    }
    default:
      return `there is no kind "${reading.scalar(fields.widget, 32, "a widget's kind") ?? ""}"`;
  }
}

/** `shown` holds the kinds that the display contract lets through, or is null for all. */
export function widgetsOf(
  results: readonly Fields[],
  shown: readonly string[] | null,
  reading: Reading,
): Widget[] {
  const written = results
    .flatMap(({ display }) => reading.objects(display, MAX_WIDGETS, "widgets"))
    .filter(({ widget }) => shown?.includes(keywordOf(widget)) ?? true);
  return reading.first(written, MAX_WIDGETS, "widgets").flatMap((fields) => {
    const widget = widgetOf(keywordOf(fields.widget), fields, reading);
    if (typeof widget !== "string") return [widget];
    reading.note(`a widget was left out: ${widget}`);
    return [];
  });
}
