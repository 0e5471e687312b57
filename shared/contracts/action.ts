import type { z } from "zod";
import type { Permission } from "./access.ts";

export type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

export type Route = Readonly<{
  method: Method;
  /** With `{name}` for each input field that travels in the path. */
  path: string;
  /** 200 unless set. */
  status?: 201 | 202;
  /**
   * The input field that takes the whole body; the others are then in the query string.
   * Unset, the input is the body of a POST, PUT or PATCH, and the query string otherwise.
   */
  body?: string;
  /** Set if the body is a file. Its field then holds it in base64. */
  bodyType?: "application/zip";
  maxBodyBytes?: number;
}>;

/**
 * A permission; `signed_in` for any user or key; `identified` also for a user who has yet to set up a required
 * second factor; `public` for anyone; or `internal` for calls between services, which have no route.
 */
export type Access = Permission | "signed_in" | "identified" | "public" | "internal";

/** Validation, typed calls, routes, OpenAPI and the console's client all derive from this. */
export type Action<Input extends z.ZodType = z.ZodType, Output extends z.ZodType = z.ZodType> = Readonly<{
  /** `service.action`, as Moleculer knows it. */
  name: string;
  summary: string;
  access: Access;
  input: Input;
  output: Output;
  route?: Route;
  /** What its writes are called in the audit log, such as `check.create`. */
  audit?: string;
  /** Overrides the cluster's request timeout. */
  timeoutMs?: number;
  /** Whether it may run again when its answer is lost. Unset, that is so if it has no `audit`. */
  repeatable?: boolean;
}>;

export type InputOf<A extends Action> = z.input<A["input"]>;
export type OutputOf<A extends Action> = z.output<A["output"]>;

export function action<Input extends z.ZodType, Output extends z.ZodType>(
  definition: Action<Input, Output>,
): Action<Input, Output> {
  return definition;
}

export function isRepeatable({ repeatable, audit }: Action): boolean {
  return repeatable ?? audit === undefined;
}

export function hasBody(route: Route): boolean {
  return route.method !== "GET" && route.method !== "DELETE";
}

export function pathFields(route: Route): string[] {
  return [...route.path.matchAll(/\{(\w+)\}/g)].map(([, field]) => field ?? "");
}
