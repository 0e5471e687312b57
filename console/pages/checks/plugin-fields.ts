import type { Credential } from "../../../shared/contracts/credentials.ts";
import type { ConfigSchema } from "../../../shared/contracts/plugin-config.ts";
import type { ListedPlugin } from "../../../shared/contracts/plugins.ts";
import type { Field, Section } from "../../kit/form/values.ts";
import { paramSections } from "./param-fields.ts";

export type PluginChoices = Readonly<{
  /** Unset until they are known. */
  plugins: readonly ListedPlugin[] | undefined;
  /** Unset until it is known. */
  schemaOf: (plugin: string) => ConfigSchema | undefined;
  secrets: readonly Credential[];
  /** The params that the form started with. */
  stored: unknown;
}>;

type PluginFields = Readonly<{
  target: readonly Field[];
  params: readonly Section[];
  lending: readonly Field[];
}>;

function hintOf(plugins: PluginChoices["plugins"], name: string): string | undefined {
  if (plugins?.length === 0) return "There is none yet. Upload one on the page Plugins";
  const chosen = plugins?.find((each) => each.name === name);
  if (chosen?.active_version === null)
    return "It has no active version, so the check is UNKNOWN until one is approved";
  return chosen?.description ?? undefined;
}

export function pluginFields(
  textAt: (path: string) => string,
  { plugins, schemaOf, secrets, stored }: PluginChoices,
): PluginFields {
  const plugin = textAt("plugin");
  const schema = plugin === "" ? undefined : schemaOf(plugin);
  const namesOf = (fits: (credential: Credential) => boolean): string[] =>
    secrets.filter(fits).map(({ name }) => name);
  const templates = textAt("probes") === "devices";
  const select = { kind: "select", placeholder: "None" } as const;
  // A param takes one secret, which neither a certificate nor SNMP v3 is.
  const referable = namesOf(({ type, version }) => type !== "certificate" && version !== "3");
  return {
    target: [
      {
        path: "plugin",
        label: "Plugin",
        kind: "select",
        full: true,
        placeholder: "Choose one",
        options:
          plugins?.map(({ name, title }) => ({
            value: name,
            label: title === name ? name : `${name} (${title})`,
          })) ?? [],
        hint: templates
          ? "In its params, {ip} and {hostname} stand for each device's"
          : hintOf(plugins, plugin),
      },
    ],
    params: schema ? paramSections(schema, stored, referable) : [],
    lending: [
      {
        path: "credential",
        label: "Credential",
        ...select,
        options: namesOf(({ type }) => type === "basic" || type === "token"),
        hint: "Added to its HTTP and WebSocket requests",
      },
      {
        path: "client_certificate",
        label: "Client certificate",
        ...select,
        options: namesOf(({ type }) => type === "certificate"),
        hint: "Presented on them",
      },
      {
        path: "credential_hosts",
        label: "Credential hosts",
        kind: "words",
        full: true,
        placeholder: templates ? "Such as {ip}" : "Such as api.example.com",
        hint: "Required with either. No other host gets them, and the plugin sees neither",
      },
    ],
  };
}
