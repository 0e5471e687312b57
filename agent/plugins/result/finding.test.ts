import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { MAX_REPORT_BYTES, pluginReport } from "../../../shared/contracts/plugin-report.ts";
import { answer } from "../../../shared/link.ts";
import type { Outcome } from "../contract.ts";
import { findingOf, worstSubmitted } from "./finding.ts";

const OK = { status: "OK", summary: "fine" };
const USAGE = { plugin_cpu_ms: 1.5, plugin_memory_bytes: 65_536, plugin_network_calls: 2 };
const TOO_MUCH =
  "plugin result invalid: a run may submit at most 64 results, of 4 MiB and 100000 values together";
type More = Partial<Outcome> & { widgets?: string[]; hidden?: string[] };

function found(results: unknown[], { widgets, hidden = [], ...more }: More = {}) {
  const outcome: Outcome = {
    ending: { kind: "returned" },
    results: results.map((result) => (typeof result === "string" ? result : JSON.stringify(result))),
    logs: [],
    notes: [],
    usage: { cpuMs: 1.5, peakMemoryBytes: 65_536, networkCalls: 2 },
    ...more,
  };
  return findingOf(outcome, { version: "1.0.0", widgets: widgets ?? null }, hidden);
}

test("a summary that is not OK gains the host's cause", () => {
  const notes = ["tcp_connect: connection refused"];
  const down = found([{ status: "CRITICAL", summary: "down", condition_id: "port" }], { notes });
  const explained = "down [tcp_connect: connection refused]";
  expect(down).toMatchObject({ summary: explained, report: { conditions: [{ summary: explained }] } });
  expect(found([OK], { notes }).summary).toBe("fine");
});

test.each<[string, unknown[], More?]>([
  ["no result submitted", []],
  ["execution failed: why", [], { ending: { kind: "cpu_exceeded", message: "why" } }],
  ["admission denied: why", [], { ending: { kind: "not_admitted", message: "why" } }],
  ["plugin result invalid: it is not JSON (at position 1)", ["{,"]],
  ["plugin result invalid: it must be a JSON object", [[]]],
  ["plugin result invalid: status must be one of: OK, WARNING, CRITICAL, UNKNOWN", [{ ...OK, status: "UP" }]],
  ["plugin result invalid: summary must be a text that is not blank", [OK, { ...OK, summary: " " }]],
  [TOO_MUCH, Array(65).fill(OK)],
  [TOO_MUCH, [{ ...OK, extra: Array(100_000).fill(0) }]],
])("is UNKNOWN: %s", (...[summary, results, more]) => {
  expect(found(results, more)).toMatchObject({ status: "UNKNOWN", summary, metrics: USAGE });
});

test("commas and quotes in a text are no values", () => {
  expect(found([{ ...OK, details: '",,'.repeat(120_000) }]).status).toBe("OK");
});

test("a result counts although the run then failed", () => {
  expect(
    found([{ status: " warning ", summary: " a\nb " }], { ending: { kind: "failed", message: "a trap" } }),
  ).toMatchObject({
    status: "WARNING",
    summary: "a b",
    report: { conditions: [], notes: ["after its result, execution failed: a trap"] },
  });
});

test("the worst of several results leads, and each condition has its own worst", () => {
  const results = [
    { ...OK, condition_id: "disk", alert_hint: true, labels: { a: "1", b: 2 }, perfdata: "load=1" },
    { status: "CRITICAL", summary: "full", condition_id: "disk", labels: { a: "3" }, perfdata: "load=9" },
    { status: "WARNING", summary: "warm", alert_hint: true },
  ];
  expect(found(results)).toMatchObject({
    summary: "full",
    metrics: { load: 9 },
    report: {
      labels: { a: "3", b: "2" },
      conditions: [
        { id: "disk", status: "CRITICAL", summary: "full", alert_hint: false },
        { id: "", status: "WARNING", summary: "warm", alert_hint: true },
      ],
    },
  });
  expect(worstSubmitted(results.map((result) => JSON.stringify(result)))).toBe(JSON.stringify(results[1]));
});

test("reads metrics under every alias, exactly, and makes their names fit", () => {
  const metrics = [
    { name: "rttMs", value: 1e-9, unit: "s", warn: "1", crit: 2, min: 0, max: 3 },
    { metric: "Température CPU", val: " 41.5 ", u: "C", warning: 70, critical: 90 },
    { metric_name: "5xx", metric_value: 0 },
    { metricName: "a-b", metricValue: 1 },
    { name: "a.b", value: 2 },
    { name: "constructor", value: 3 },
    { name: "empty", value: "" },
    { name: "Plugin CPU ms", value: 0 },
  ];
  const { report, ...finding } = found([{ ...OK, metrics }]);
  expect(finding.metrics).toEqual({
    rttMs: 1e-9,
    temperature_cpu: 41.5,
    metric_5xx: 0,
    a_b: 1,
    a_b_2: 2,
    constructor: 3,
    ...USAGE,
  });
  expect(report.scales).toEqual({
    rttMs: { unit: "s", warn: 1, crit: 2, min: 0, max: 3 },
    temperature_cpu: { unit: "C", warn: 70, crit: 90 },
  });
  expect(report.notes).toEqual([expect.stringContaining("empty"), expect.stringContaining("plugin_cpu_ms")]);
});

test.each<[string, object, object, number]>([
  ["time=0.002s;1;5;0", { time: 0.002 }, { time: { unit: "s", warn: 1, crit: 5, min: 0 } }, 0],
  [
    "'it''s = free'=9%;20:;~:10;; n=-1e3",
    { it_s_free: 9, n: -1000 },
    { it_s_free: { unit: "%", warn: 20, crit: 10 } },
    0,
  ],
  ["a=U;1;2 b=1,5;@1:2;3:4", { b: 1.5 }, { b: { crit: 4 } }, 0],
  ["/var/log=5 a=1.2.3 junk", { var_log: 5 }, {}, 2],
])("reads the perfdata %s", (perfdata, metrics, scales, notes) => {
  const { report, ...finding } = found([{ ...OK, perfdata }]);
  expect([finding.metrics, report.scales, report.notes.length]).toEqual([
    { ...metrics, ...USAGE },
    scales,
    notes,
  ]);
});

test.each<[string, object, object, object]>([
  [
    "status_badge",
    { status: "ok", uptime: "9d" },
    { value: "OK", uptime: "9d" },
    { status: "OK", uptime: "9d" },
  ],
  [
    "stat_card",
    { value: "5", tone: "critical" },
    { value: 5, color: "error" },
    { value: "5", tone: "error" },
  ],
  ["table", { rows: [{ key: "a", value: 1 }] }, { data: { a: "1" } }, { rows: [{ key: "a", value: "1" }] }],
  [
    "sparkline",
    { data: [1, "2"] },
    { data: { values: [1, 2] }, tone: "neutral" },
    { values: [1, 2], tone: "plain" },
  ],
  ["markdown", { content: "<b>" }, { data: { markdown: "<b>" } }, { content: "<b>" }],
])("reads both shapes of a %s, unless the display contract hides it", (widget, one, other, wanted) => {
  const display = [{ widget, label: "L", layout: "full", ...one }, { widget, ...other }, { widget: "pie" }];
  expect(found([{ ...OK, display }]).report).toMatchObject({
    widgets: [
      { widget, label: "L", layout: "full", ...wanted },
      { widget, label: "", layout: "half", ...wanted },
    ],
    notes: ['a widget was left out: there is no kind "pie"'],
  });
  const shown = found([{ ...OK, display }], { widgets: ["table"] }).report.widgets;
  expect(shown).toHaveLength(widget === "table" ? 2 : 0);
});

test("reads events, and keeps their times near now", () => {
  const before = Date.now();
  const events = [
    {
      time: new Date(before - 5000).toISOString(),
      severity_id: 6,
      severity: "High",
      message: "m",
      unmapped: { condition_key: "k" },
    },
    { time: before - 9000, severity_id: 5 },
    { time: "1970-01-01T00:00:00Z", severity_id: 99 },
  ];
  const [first, second, third] = found([{ ...OK, events }]).report.events;
  expect(first).toEqual({ time: before - 5000, severity: "High", message: "m", condition: "k" });
  expect(second).toEqual({ time: before - 9000, severity: "Critical", message: "fine" });
  expect([third!.time >= before, third!.severity]).toEqual([true, "Informational"]);
});

test("a secret leaves no piece where a text is cut or another secret overlaps it", () => {
  const hidden = ["hunter2&more", "more-to-hide"];
  for (let padding = 495; padding < 515; padding++) {
    expect(
      found([{ ...OK, summary: `${"x".repeat(padding)}hunter2&more` }], { hidden }).summary,
    ).not.toContain("h");
  }
  expect(found([{ ...OK, summary: "a hunter2&more-to-hide b hunter2%26more" }], { hidden }).summary).toBe(
    "a [secret] b [secret]",
  );
});

test("a large report loses its oldest logs first, and says so", () => {
  const logs = Array.from({ length: 80 }, (_, at) => ({
    level: "info" as const,
    text: `${at} `.padEnd(1000, "x"),
  }));
  const { report } = found([{ ...OK, details: "kept" }], { logs });
  expect([report.logs.at(-1), report.details]).toEqual([logs.at(-1), "kept"]);
  expect(report.notes).toEqual(["the report is over 48 KiB, so it lost some of its logs"]);
});

/** A run that puts `word` in each place for a text, `count` times where there is a list. */
function flooded(word: string, count: number, changes: object = {}) {
  const many = <T>(make: (text: string) => T, most = count) =>
    Array.from({ length: Math.min(count, most) }, (_, at) => make(at + word));
  const large = {
    details: word,
    perfdata: `'${word}'=1`,
    labels: Object.fromEntries(many((text) => [text, text])),
    metrics: many((text) => ({ name: text, value: 1, unit: text, warn: 1 / 3, crit: 1 / 3 })),
    events: many((text) => ({ message: text, unmapped: { condition_key: text } }), 20),
    display: many((text) => ({ widget: "table", label: text, data: { [text]: text } }), 30),
  };
  const results = [
    { ...OK, ...large, ...changes },
    ...many((text) => ({ ...OK, summary: text, condition_id: text }), 20),
  ];
  const ending = { kind: "failed", message: word } as const;
  return found(results, {
    ending,
    notes: many(String),
    logs: many((text) => ({ level: "warn" as const, text })),
    hidden: ["hunter2"],
  });
}

function expectFit({ status, summary, metrics, report }: ReturnType<typeof found>): void {
  answer.parse({ id: 1, status, summary, metrics, started_at: 0, duration_ms: 0 });
  pluginReport.parse(report);
  expect(Buffer.byteLength(JSON.stringify(report))).toBeLessThanOrEqual(MAX_REPORT_BYTES);
  expect(JSON.stringify([summary, metrics, report])).not.toContain("hunter2");
}

test("the report fits with every part at its largest", () => {
  for (const unit of ["語", "\x01", '"']) expectFit(flooded(unit.repeat(1100), 110));
});

test("whatever a guest sends, the finding is valid, fits, and shows no secret", () => {
  const pieces = fc.constantFrom("hunter2", "\0", "\ud800", "😀", "語", '"', "'", "=", " ", "a", "__proto__");
  const word = fc
    .tuple(fc.array(pieces, { maxLength: 5 }), fc.constantFrom(1, 1, 60))
    .map(([parts, times]) => parts.join("").repeat(times));
  const names =
    "widget label value data rows values name unit warn time severity_id message unmapped __proto__";
  const scalar = fc.oneof(
    word,
    fc.double(),
    fc.constantFrom(null, true, "table", "sparkline", "markdown", "stat_card", "status_badge"),
  );
  const fields = fc.dictionary(
    fc.constantFrom(...names.split(" ")),
    fc.oneof(scalar, fc.jsonValue({ maxDepth: 1 })),
  );
  const parts = "summary details perfdata labels metrics events display condition_id alert_hint observed_at";
  const changes = fc.dictionary(
    fc.constantFrom(...parts.split(" ")),
    fc.oneof(scalar, fields, fc.array(fields)),
  );
  fc.assert(
    fc.property(word, fc.constantFrom(0, 1, 2, 110), changes, (...given) => expectFit(flooded(...given))),
    { seed: 7, numRuns: 150 },
  );
});
