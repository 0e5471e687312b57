import { z } from "zod";
import { text } from "./fields.ts";

/** A param that stands for a credential: this, then the credential's name. */
export const SECRET_PREFIX = "secretref:";
export const PROPERTY_TYPES = ["string", "integer", "number", "boolean", "array", "object"] as const;

/** The part of JSON Schema in which a plugin describes its params. `{}` accepts anything. */
export type ConfigSchema = {
  type?: "object" | undefined;
  title?: string | undefined;
  description?: string | undefined;
  properties?: Record<string, ConfigProperty> | undefined;
  required?: string[] | undefined;
  additionalProperties?: boolean | undefined;
};

export type ConfigProperty = Omit<ConfigSchema, "type"> & {
  type: (typeof PROPERTY_TYPES)[number];
  default?: unknown;
  enum?: unknown[] | undefined;
  minimum?: number | undefined;
  maximum?: number | undefined;
  minLength?: number | undefined;
  maxLength?: number | undefined;
  /** The author's own, so it may take for ever to match. */
  pattern?: string | undefined;
  format?: "uri" | "email" | undefined;
  items?: ConfigProperty | undefined;
  secretRef?: boolean | undefined;
};

/** Undefined if it is no regular expression. A leading `(?i)`, `\A` and `\z` are read as PCRE reads them. */
export function compilePattern(pattern: string): RegExp | undefined {
  const [prefix = "", flags = ""] = /^\(\?([ims]{1,3})\)/.exec(pattern) ?? [];
  const anchors: Readonly<Record<string, string>> = { "\\A": "^", "\\z": "$", "\\Z": "$" };
  const source = pattern.slice(prefix.length).replace(/\\./g, (escape) => anchors[escape] ?? escape);
  // Unicode mode knows \p{L}, but refuses needless escapes such as \_.
  for (const mode of ["u", ""]) {
    try {
      return new RegExp(source, flags + mode);
    } catch {
      continue;
    }
  }
  return undefined;
}

const unknownKeyword: z.core.$ZodErrorMap = (issue) =>
  issue.code === "unrecognized_keys" ? "is not a keyword that a plugin's schema may use here" : undefined;

const name = text(128).min(1);
const property: z.ZodType<ConfigProperty, ConfigProperty> = z
  .lazy(() => keywords)
  .meta({ id: "PluginParam" });
const common = {
  title: text(256).optional(),
  description: text(4096).optional(),
  properties: z.record(name, property).optional(),
  required: z.array(name).optional(),
  additionalProperties: z.boolean().optional(),
};

const keywords = z
  .strictObject(
    {
      type: z.enum(PROPERTY_TYPES),
      ...common,
      default: z
        .unknown()
        .refine(
          (value) => value === undefined || !JSON.stringify(value).includes(`"${SECRET_PREFIX}`),
          "must not name a credential; only a check may choose one",
        )
        .optional(),
      enum: z.array(z.unknown()).min(1).optional(),
      minimum: z.number().optional(),
      maximum: z.number().optional(),
      minLength: z.int().min(0).optional(),
      maxLength: z.int().min(0).optional(),
      pattern: text(1024)
        .refine((value) => compilePattern(value) !== undefined, "is not a valid regular expression")
        .optional(),
      format: z.enum(["uri", "email"]).optional(),
      items: property.optional(),
      secretRef: z.boolean().optional(),
    },
    { error: unknownKeyword },
  )
  .refine(({ type, items }) => type !== "array" || items !== undefined, {
    path: ["items"],
    error: 'is required for an array, such as {"type": "string"}',
  })
  .refine(({ type, secretRef }) => type === "string" || secretRef !== true, {
    path: ["secretRef"],
    error: "needs the type string",
  });

export const configSchema: z.ZodType<ConfigSchema, ConfigSchema> = z
  .strictObject({ type: z.literal("object").optional(), ...common }, { error: unknownKeyword })
  .refine((schema) => schema.type !== undefined || Object.keys(schema).length === 0, {
    path: ["type"],
    error: 'is required; expected "object"',
  });
