import { z } from "zod";
import { action } from "./action.ts";
import { nothing, object, pattern, port, resourceName, slug, text, timestamp, whole } from "./fields.ts";
import { pageInput, pageOf, searchInput } from "./paging.ts";
import { configSchema } from "./plugin-config.ts";
import { GRANT_CEILINGS, grant, pluginCapability } from "./plugin-grant.ts";
import { MAX_BUNDLE_BYTES, sha256, signedRelease } from "./plugin-release.ts";

/** Reading a large bundle waits its turn, and an import has a download before that. */
const UPLOAD_TIMEOUT_MS = 180_000;
const MAX_LIST_ENTRIES = 256;

export const VERSION_STATUSES = ["staged", "approved", "revoked"] as const;

const plugin = { name: resourceName.describe("The `id` of its manifest") };
const version = pattern(/^[\w.+-]{1,128}$/, "a version, such as 1.2.0");
const ofVersion = { ...plugin, version };
const note = text(1024).optional().describe("Kept with the version, and in the audit log");

export const pluginVersion = z.object({
  plugin: z.string(),
  version: z.string(),
  status: z.enum(VERSION_STATUSES),
  active: z.boolean().describe("Whether it is the one that checks run"),
  title: z.string(),
  description: z.string().nullable(),
  source: z.string().nullable().describe("The URL that it was imported from, without its query"),
  bundle_sha256: sha256,
  module_sha256: sha256,
  module_bytes: z.number(),
  requested: grant.describe("What its manifest asks for"),
  granted: grant.nullable().describe("What it was last approved with"),
  signature: z.string().nullable(),
  uploaded_by: z.string(),
  uploaded_at: timestamp,
  decided_by: z.string().nullable().describe("Who last approved or revoked it"),
  decided_at: timestamp.nullable(),
  note: z.string().nullable(),
});
export type PluginVersion = z.output<typeof pluginVersion>;

const listed = z.object({
  name: z.string(),
  title: z.string(),
  description: z.string().nullable(),
  active_version: z.string().nullable(),
  latest_version: z.string(),
  staged: z.number().describe("Versions that wait for approval"),
  updated_at: timestamp,
});
export type ListedPlugin = z.output<typeof listed>;

const detail = listed.extend({
  schema: configSchema.describe("Of its params: the active version's, or else the latest one's"),
  versions: z.array(pluginVersion).describe("Newest first"),
});
export type Plugin = z.output<typeof detail>;

export const grantChange = z.object({
  field: z.enum(grant.keyof().options),
  effect: z.enum(["wider", "narrower"]),
  text: z.string().describe("Such as `adds *.example.com`"),
});
export type GrantChange = z.output<typeof grantChange>;

const review = pluginVersion.extend({
  manifest: z.string().describe("plugin.yaml as it was written"),
  schema: configSchema,
  compared_with: z
    .string()
    .nullable()
    .describe("The active version, or else the one that was last approved; null if there is no other"),
  changes: z
    .array(grantChange)
    .describe("Its grant, or else what it asks for, against what that version was granted"),
  module_changed: z.boolean(),
  warnings: z.array(z.string()).describe("What an approver should think about"),
  checks: z.number().describe("How many use the plugin"),
  misfits: z
    .array(z.object({ check: z.string(), problem: z.string() }))
    .describe("Of the first 200 checks, those whose params this version would refuse"),
});
export type PluginReview = z.output<typeof review>;

export const listPlugins = action({
  name: "plugins.listPlugins",
  summary: "List plugins",
  access: "plugins:read",
  route: { method: "GET", path: "/api/plugins" },
  input: object({ ...pageInput, ...searchInput }),
  output: pageOf(listed),
});

export const getPlugin = action({
  name: "plugins.getPlugin",
  summary: "A plugin with its versions",
  access: "plugins:read",
  route: { method: "GET", path: "/api/plugins/{name}" },
  input: object(plugin),
  output: detail,
});

export const uploadPlugin = action({
  name: "plugins.uploadPlugin",
  summary: "Stage a bundle for approval. Sending the same one again changes nothing",
  access: "plugins:write",
  audit: "plugin.upload",
  timeoutMs: UPLOAD_TIMEOUT_MS,
  route: {
    method: "POST",
    path: "/api/plugins",
    status: 201,
    body: "bundle",
    bodyType: "application/zip",
    maxBodyBytes: MAX_BUNDLE_BYTES,
  },
  input: object({
    bundle: z.string().min(1, "is empty; send the zip as the whole body"),
    sha256: sha256.optional().describe("Refuse it unless it has this checksum"),
  }),
  output: pluginVersion,
});

export const importPlugin = action({
  name: "plugins.importPlugin",
  summary: "Download a bundle, check it against its SHA-256, and stage it for approval",
  access: "plugins:write",
  audit: "plugin.import",
  timeoutMs: UPLOAD_TIMEOUT_MS,
  route: { method: "POST", path: "/api/plugin-imports", status: 201 },
  input: object({
    url: pattern(/^https?:\/\/\S{1,2040}$/i, "an http:// or https:// URL of a zip").refine(
      (value) => URL.canParse(value),
      "is not a valid URL",
    ),
    sha256,
  }),
  output: pluginVersion,
});

export const reviewPlugin = action({
  name: "plugins.reviewPlugin",
  summary: "What a version asks for, and how that differs from the last",
  access: "plugins:read",
  route: { method: "GET", path: "/api/plugins/{name}/versions/{version}" },
  input: object(ofVersion),
  output: review,
});

export const downloadPlugin = action({
  name: "plugins.downloadPlugin",
  summary: "A version's bundle, as it was uploaded",
  access: "plugins:write",
  timeoutMs: 60_000,
  route: { method: "GET", path: "/api/plugins/{name}/versions/{version}/bundle" },
  input: object(ofVersion),
  output: z.object({ file_name: z.string(), base64: z.string() }),
});

const entries = <S extends z.ZodType>(entry: S): z.ZodOptional<z.ZodNullable<z.ZodArray<S>>> =>
  z.array(entry).max(MAX_LIST_ENTRIES).nullish();

export const approvePlugin = action({
  name: "plugins.approvePlugin",
  summary: "Sign a version with a grant, and make it the one that checks run",
  access: "plugins:approve",
  audit: "plugin.approve",
  route: { method: "POST", path: "/api/plugins/{name}/versions/{version}/approve" },
  input: object({
    ...ofVersion,
    grant: object({
      capabilities: z.array(pluginCapability).optional(),
      allowed_domains: entries(text(255)),
      allowed_networks: entries(text(64)),
      allowed_ports: entries(port),
      memory_mb: whole(1, GRANT_CEILINGS.memory_mb).optional(),
      cpu_ms: whole(1, GRANT_CEILINGS.cpu_ms).optional(),
      max_open_connections: whole(1, GRANT_CEILINGS.max_open_connections).optional(),
    })
      .default({})
      .describe(
        "Less than it asks for. What is left out stays as it was last granted, or else is as asked. An empty list allows nothing",
      ),
    bundle_sha256: sha256.optional().describe("Refuse unless it is the bundle that was reviewed"),
    note,
  }),
  output: pluginVersion,
});

export const revokePlugin = action({
  name: "plugins.revokePlugin",
  summary: "Refuse a version for good. If it is the active one, its runs stop and its checks turn UNKNOWN",
  access: "plugins:approve",
  audit: "plugin.revoke",
  route: { method: "POST", path: "/api/plugins/{name}/versions/{version}/revoke" },
  input: object({ ...ofVersion, note }),
  output: pluginVersion,
});

export const rollBackPlugin = action({
  name: "plugins.rollBackPlugin",
  summary: "Make another approved version the active one, with the grant that it had",
  access: "plugins:approve",
  audit: "plugin.rollback",
  route: { method: "POST", path: "/api/plugins/{name}/rollback" },
  input: object({
    ...plugin,
    version: version
      .optional()
      .describe("The approved one that was uploaded before the active one unless set"),
  }),
  output: pluginVersion,
});

export const deletePluginVersion = action({
  name: "plugins.deletePluginVersion",
  summary: "Delete a version that is neither the active one nor the only one",
  access: "plugins:approve",
  audit: "plugin.delete_version",
  route: { method: "DELETE", path: "/api/plugins/{name}/versions/{version}" },
  input: object(ofVersion),
  output: nothing,
});

export const deletePlugin = action({
  name: "plugins.deletePlugin",
  summary: "Delete a plugin that no check uses, with all its versions",
  access: "plugins:approve",
  audit: "plugin.delete",
  route: { method: "DELETE", path: "/api/plugins/{name}" },
  input: object(plugin),
  output: nothing,
});

export const getPluginKey = action({
  name: "plugins.getPluginKey",
  summary: "The public key with which the tenant's approvals are signed",
  access: "plugins:read",
  route: { method: "GET", path: "/api/plugin-key" },
  input: nothing,
  output: z.object({ public_key: z.string().describe("Ed25519, in base64url") }),
});

export const getPluginSchemas = action({
  name: "plugins.getPluginSchemas",
  summary: "The schema that the params of each of these plugins must fit; unknown ones are left out",
  access: "internal",
  input: object({ tenant: slug, names: z.array(z.string()) }),
  output: z.array(z.object({ name: z.string(), schema: configSchema })),
});

const edition = z.object({ tenant: slug, edition: z.string() });

export const getChangedReleases = action({
  name: "plugins.getChangedReleases",
  summary: "The active releases of those tenants for which the caller holds another edition",
  access: "internal",
  timeoutMs: 5000,
  input: object({ held: z.array(edition) }),
  output: z.array(edition.extend({ key: z.string().nullable(), releases: z.array(signedRelease) })),
});

export const publishModule = action({
  name: "plugins.publishModule",
  summary: "Put the module of an active version in the object store",
  access: "internal",
  timeoutMs: UPLOAD_TIMEOUT_MS,
  input: object({ tenant: slug, sha256 }),
  output: nothing,
});
