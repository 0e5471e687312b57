import { z } from "zod";
import { textsIn } from "./plugin-params.ts";
import { validate } from "./validation.ts";

export const ADDRESS_PLACEHOLDER = "{ip}";
export const PLACEHOLDER = /\{(ip|hostname)\}/g;

/** The fields of a check on a selection in which each device's address or hostname is filled in. */
export const TEMPLATE_FIELDS = [
  "host",
  "url",
  "query",
  "server",
  "server_name",
  "params",
  "credential_hosts",
] as const;

export function hasPlaceholder(value: unknown): value is string {
  return typeof value === "string" && value.search(PLACEHOLDER) >= 0;
}

/** Those in the texts of a field, at any depth. */
export function placeholdersIn(value: unknown): string[] {
  return textsIn(value, "").flatMap(([, text]) => text.match(PLACEHOLDER) ?? []);
}

/** The same field, which may also hold placeholders. It must be valid once they are filled in. */
export function templated(field: z.ZodString): z.ZodString {
  return z.string({ error: ({ input }) => problemOf(field, input) }).superRefine((value, context) => {
    const message = problemOf(field, value.includes("{") ? value.replace(PLACEHOLDER, "device") : value);
    if (message !== undefined) context.addIssue({ code: "custom", message });
  });
}

function problemOf(field: z.ZodString, value: unknown): string | undefined {
  if (field.safeParse(value).success) return undefined;
  const validated = validate(field, value);
  return validated.ok ? undefined : validated.problems[0]?.message;
}
