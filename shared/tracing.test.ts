import { expect, test } from "@jest/globals";
import { exportIsAsked } from "./tracing.ts";

const endpoint = { OTEL_EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:4318" };

test.each([
  { env: {}, want: false },
  { env: { OTEL_SERVICE_NAME: "other", OTEL_EXPORTER_OTLP_ENDPOINT: "" }, want: false },
  { env: endpoint, want: true },
  { env: { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: "http://127.0.0.1:4318/v1/traces" }, want: true },
  { env: { OTEL_TRACES_EXPORTER: "console" }, want: true },
  { env: { ...endpoint, OTEL_TRACES_EXPORTER: "none" }, want: false },
  { env: { ...endpoint, OTEL_SDK_DISABLED: "TRUE" }, want: false },
])("$env asks for export: $want", ({ env, want }) => {
  expect(exportIsAsked(env)).toBe(want);
});
