import type { z } from "zod";
import type { Permission } from "../../../shared/contracts/access.ts";
import { text } from "../../../shared/contracts/fields.ts";
import type { Reader } from "./reader.ts";

/** Rookery's own constant words, or the tenant's data by section. */
export type Answer = Readonly<{ text: string } | { data: Readonly<Record<string, unknown>> }>;

/** Its texts go to a model unmasked, so they hold no address and no name of a host, not even as an example. */
export type Tool<Input extends z.ZodType = z.ZodType> = Readonly<{
  name: string;
  title: string;
  description: string;
  /** Unset if what it takes depends on its arguments. */
  permission?: Permission;
  input: Input;
  /** The reader is all that a tool can reach. */
  run(input: z.output<Input>, reader: Reader): Promise<Answer>;
}>;

export function defineTool<Input extends z.ZodType>(tool: Tool<Input>): Tool<Input> {
  return tool;
}

export const subject = text(255).trim().min(1);
