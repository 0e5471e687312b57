import { PLUGIN_CAPABILITIES } from "../contracts/plugin-grant.ts";
import type { Bundle } from "./bundle.ts";
import { readLayout } from "./wasm/layout.ts";

/** What an author would otherwise learn from a denied call. */
export function bundleWarnings({ manifest, module }: Bundle): string[] {
  const { capabilities, permissions } = manifest;
  const imported = readLayout(module)
    .imports.filter((entry) => entry.module === "env")
    .map(({ name }) => name);
  const warnings = PLUGIN_CAPABILITIES.filter(
    (name) => imported.includes(name) && !capabilities.includes(name),
  ).map((name) => `the module imports ${name}, which is not among the capabilities in plugin.yaml`);
  const needs = [
    ["allowed_domains", ["http_request", "websocket_connect"]],
    ["allowed_networks", ["tcp_connect", "udp_sendto"]],
  ] as const;
  for (const [list, calls] of needs) {
    const idle = permissions?.[list]?.length ? [] : calls.filter((name) => capabilities.includes(name));
    warnings.push(
      ...idle.map((name) => `${name} can reach nothing, as plugin.yaml has no permissions.${list}`),
    );
  }
  return warnings;
}
