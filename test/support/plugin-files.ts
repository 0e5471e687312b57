import { dump } from "js-yaml";

/** `(module (func (export "run_check")))` */
export const MINIMAL_MODULE = Buffer.from(
  "\0asm\x01\0\0\0\x01\x04\x01\x60\0\0\x03\x02\x01\0\x07\x0d\x01\x09run_check\0\0\x0a\x04\x01\x02\0\x0b",
  "latin1",
);

/** A valid plugin.yaml, with these keys in place of its own. */
export function manifestText(changes: object = {}): string {
  return dump({
    id: "probe",
    name: "Probe",
    version: "1.0.0",
    entrypoint: "run_check",
    outputs: "serviceradar.plugin_result.v1",
    capabilities: ["submit_result"],
    resources: { requested_memory_mb: 16, requested_cpu_ms: 1000 },
    ...changes,
  });
}
