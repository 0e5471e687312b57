import { zipSync } from "fflate";
import { data, guest } from "./wasm.ts";

const READ_CONFIG = "(call $get_config (i32.const 1024) (i32.const 30000))";
const SUBMIT_AT_0 = (length: number) => `(drop (call $submit_result (i32.const 0) (i32.const ${length})))`;

/** Submits its params as its result. */
export const ECHO = guest(
  `(func (export "run_check") (drop (call $submit_result (i32.const 1024) ${READ_CONFIG})))`,
);

/** Submits OK with this summary, after `first`. */
export function saying(summary: string, first = ""): Uint8Array {
  const result = JSON.stringify({ status: "OK", summary });
  return guest(`${data(0, result)} (func (export "run_check") ${first} ${SUBMIT_AT_0(result.length)})`);
}

/** Sends its params as an HTTP request. */
export const REQUEST = `(drop (call $http_request (i32.const 1024) ${READ_CONFIG} (i32.const 32768) (i32.const 32768)))`;

/** The same files always give the same zip. */
export function bundle(
  id: string,
  module: Uint8Array,
  {
    schema,
    files,
    ...manifest
  }: { schema?: object; files?: Record<string, Uint8Array> } & Record<string, unknown> = {},
): Buffer {
  const json = (value: object) => new Uint8Array(Buffer.from(JSON.stringify(value)));
  const whole = {
    id,
    name: id,
    version: "1.0.0",
    entrypoint: "run_check",
    outputs: "serviceradar.plugin_result.v1",
    capabilities: ["get_config", "submit_result", "http_request"],
    resources: { requested_memory_mb: 1, requested_cpu_ms: 1000 },
    ...manifest,
  };
  const entries = {
    "plugin.yaml": json(whole),
    "plugin.wasm": module,
    ...(schema && { "config.schema.json": json(schema) }),
    ...files,
  };
  return Buffer.from(zipSync(entries, { mtime: "2026-01-01" }));
}
