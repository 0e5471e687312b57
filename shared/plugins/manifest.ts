import { EVENT_ID, SCALAR_STYLE, parseEvents, type Event } from "js-yaml";
import { z } from "zod";
import { RookeryError, formatBytes } from "../contracts/errors.ts";
import { expecting, pattern, port, text, whole } from "../contracts/fields.ts";
import { PLUGIN_CAPABILITIES } from "../contracts/plugin-grant.ts";
import { parse, quotingHint } from "../contracts/validation.ts";
import { parseDocument } from "../documents.ts";
import { decodeText } from "../text-file.ts";
import { normalDomain, normalNetwork } from "./allowlists.ts";

export const MAX_MANIFEST_BYTES = 256 * 1024;
const MAX_LIST_ENTRIES = 256;

const OUTPUTS = ["serviceradar.plugin_result.v1", "serviceradar.camera_stream.v1"] as const;

const NUMBER = "(?:0|[1-9]\\d*)";
const IDENTIFIERS = "[\\dA-Za-z-]+(?:\\.[\\dA-Za-z-]+)*";
const SEMANTIC_VERSION = new RegExp(
  `^(?=.{1,64}$)${NUMBER}\\.${NUMBER}\\.${NUMBER}(?:-${IDENTIFIERS})?(?:\\+${IDENTIFIERS})?$`,
);

export const pluginId = pattern(
  /^[A-Za-z\d][\w.-]{0,127}$/,
  "1 to 128 ASCII letters, digits or _ . -, starting with a letter or digit, such as http-checker",
);
export const pluginVersion = pattern(SEMANTIC_VERSION, "a semantic version of three numbers, such as 1.0.0");

const quoted = (value: string): string => JSON.stringify(value.slice(0, 100));

/** Unlike a plain enum it names the value, which may be one that only a later SDK knows. */
function supported<const T extends readonly string[]>(values: T): z.ZodEnum<z.util.ToEnum<T[number]>> {
  const accepted = `one of: ${values.join(", ")}`;
  return z.enum(values, {
    error: ({ input }) =>
      typeof input === "string"
        ? `${quoted(input)} is not supported; use ${accepted}`
        : expecting(accepted)({ input }),
  });
}

function entry(normal: (text: string) => string | undefined, accepted: string): z.ZodType<string, string> {
  return z
    .string({ error: ({ input }) => `must be ${accepted}${quotingHint(input)}` })
    .transform((value, context) => {
      const spelled = normal(value.trim());
      if (spelled === undefined) context.addIssue(`${quoted(value)} is not ${accepted}`);
      return spelled ?? z.NEVER;
    });
}

function setOf<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z
    .array(item)
    .max(MAX_LIST_ENTRIES)
    .transform((items) => [...new Set(items)]);
}

/** YAML reads a key with nothing after it as null. */
function optional<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> {
  return z.preprocess((value) => value ?? undefined, schema.optional()).optional();
}

export const domainList = setOf(
  entry(normalDomain, "a host with no scheme or port, such as api.example.com, *.example.com or *"),
);
export const networkList = setOf(entry(normalNetwork, "a network or an address, such as 192.0.2.0/24"));
export const portList = setOf(port);
export const capabilityList = setOf(supported(PLUGIN_CAPABILITIES));

export const displayContract = z.object({ widgets: optional(z.array(text(64)).max(MAX_LIST_ENTRIES)) });

const amount = (min: number): z.ZodType<number> => whole(min, Number.MAX_SAFE_INTEGER);
const filled = (maxLength: number): z.ZodString => text(maxLength).trim().min(1);
const remark = text(2048).optional().catch(undefined);

/** Keys that are not here are ignored. */
export const manifest = z.object({
  id: pluginId,
  name: filled(256),
  version: pluginVersion,
  description: optional(text(8192)),
  entrypoint: filled(256),
  runtime: optional(supported(["wasi-preview1", "none"])),
  outputs: supported(OUTPUTS),
  schema_version: optional(amount(1)),
  capabilities: capabilityList.refine((list) => list.length > 0, "must not be empty"),
  permissions: optional(
    z.object({
      allowed_domains: optional(domainList),
      allowed_networks: optional(networkList),
      allowed_ports: optional(portList),
    }),
  ),
  resources: z.object({
    requested_memory_mb: amount(1),
    requested_cpu_ms: amount(1),
    max_open_connections: optional(amount(0)),
  }),
  source: optional(z.object({ repo_url: remark, commit: remark })),
  display_contract: optional(displayContract),
});
export type Manifest = z.output<typeof manifest>;

function eventsOf(source: string): Event[] {
  try {
    return parseEvents(source, {});
  } catch {
    // `parseDocument` has the words for it.
    return [];
  }
}

/** With these, what an admin reads in one place of the file could be decided in another. */
function refuseIndirection(source: string): void {
  const refuse = (what: string, offset: number): never => {
    const line = source.slice(0, offset).split(/\r\n?|\n/).length;
    throw new RookeryError("invalid", `line ${line} has ${what}, which a manifest may not have`);
  };
  for (const event of eventsOf(source)) {
    if (event.type === EVENT_ID.ALIAS)
      refuse('a YAML alias (quote a name like "*.example.com")', event.anchorStart);
    if ("anchorStart" in event && event.anchorStart >= 0) refuse("a YAML anchor", event.anchorStart);
    if (event.type !== EVENT_ID.SCALAR) continue;
    const tagged = event.tagStart >= 0;
    const merges = source.slice(event.valueStart, event.valueEnd) === "<<";
    if (merges && (tagged || event.style === SCALAR_STYLE.PLAIN))
      refuse("a YAML merge key", event.valueStart);
  }
}

export function readManifest(bytes: Uint8Array): Manifest {
  if (bytes.length > MAX_MANIFEST_BYTES) {
    throw new RookeryError("too_large", `is larger than the limit of ${formatBytes(MAX_MANIFEST_BYTES)}`);
  }
  refuseIndirection(decodeText(bytes));
  const document = parseDocument(bytes, "yaml");
  if (document === undefined) throw new RookeryError("invalid", "is empty");
  return parse(manifest, document);
}
