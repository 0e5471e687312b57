import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { RunRequest } from "../../agent/plugins/contract.ts";
import { PLUGIN_CAPABILITIES, type Grant } from "../../shared/contracts/plugin-grant.ts";
import { moduleOf } from "./wasm.ts";

/** With every capability, and loopback for TCP and UDP. */
export function requestFor(
  bytes: Uint8Array,
  grant: Partial<Grant> = {},
  more: Partial<RunRequest> = {},
): RunRequest {
  return {
    module: moduleOf(bytes),
    entrypoint: "run_check",
    config: "",
    timeoutMs: 60_000,
    grant: {
      capabilities: [...PLUGIN_CAPABILITIES],
      allowed_domains: null,
      allowed_networks: ["127.0.0.1/32"],
      allowed_ports: null,
      memory_mb: 4,
      cpu_ms: 30_000,
      max_open_connections: 4,
      ...grant,
    },
    ...more,
  };
}

/** A folder that `rookery plugin run` takes. */
export async function writePlugin(folder: string, module: Uint8Array, schema?: object): Promise<string> {
  const manifest = {
    id: "sample",
    name: "Sample",
    version: "1.0.0",
    entrypoint: "run_check",
    outputs: "serviceradar.plugin_result.v1",
    capabilities: ["get_config", "log", "submit_result"],
    resources: { requested_memory_mb: 16, requested_cpu_ms: 1000 },
  };
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, "plugin.yaml"), JSON.stringify(manifest));
  await writeFile(join(folder, "plugin.wasm"), module);
  if (schema) await writeFile(join(folder, "config.schema.json"), JSON.stringify(schema));
  return folder;
}
