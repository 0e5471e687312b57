import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { Problem } from "../contracts/errors.ts";
import { resourceName, text } from "../contracts/fields.ts";
import { SECRET_PREFIX, type ConfigProperty, type ConfigSchema } from "../contracts/plugin-config.ts";
import { formatPath, validate, type Validated } from "../contracts/validation.ts";
import { PATTERN_BUDGET_MS, testPatterns, type PatternTest } from "./patterns.ts";

const MAX_DEPTH = 16;
const MAX_VALUES = 10_000;
const MAX_TEXT_LENGTH = 65_536;
const SECRET_SUFFIX = /(?<=.)_secret_ref$/;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

type Params = Record<string, unknown>;
type Path = readonly (string | number)[];
type Members = Omit<ConfigSchema, "type">;

export type ParamOptions = Readonly<{
  /** A text that is filled in later, such as one with {ip}, is spared its format, pattern, enum and length. */
  deferred?: (text: string) => boolean;
  /** Lets a `secretRef` property hold the secret itself. */
  clearSecrets?: boolean;
}>;

const TYPES = {
  string: text(MAX_TEXT_LENGTH),
  integer: z.int(),
  number: z.number(),
  boolean: z.boolean(),
  array: z.custom(Array.isArray, "expected a list"),
  object: z.custom(isMapping, "expected a mapping of keys to values"),
};

function isMapping(value: unknown): value is Params {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** So that a name such as `constructor` finds nothing on the prototype. */
function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}

function coerce(type: ConfigProperty["type"], value: unknown): unknown {
  if (typeof value !== "string") return value;
  const word = value.trim().toLowerCase();
  if (type === "integer" || type === "number") return DECIMAL.test(word) ? Number(word) : value;
  if (type === "boolean") return word === "true" || word === "false" ? word === "true" : value;
  if (type !== "array") return value;
  return value
    .split(/[,\n]/)
    .map((part) => part.trim())
    .filter((part) => part !== "");
}

/** A form sends an empty text for a field that was left alone. */
function isMissing(property: ConfigProperty, value: unknown): boolean {
  const mayBeEmpty = property.type === "array" || (property.type === "string" && !property.secretRef);
  return value === undefined || value === null || (value === "" && !mayBeEmpty);
}

function boundProblem(property: ConfigProperty, value: unknown): string | undefined {
  const { minimum = -Infinity, maximum = Infinity, minLength = 0, maxLength = Infinity, format } = property;
  if (property.enum && !property.enum.some((choice) => isDeepStrictEqual(choice, value))) {
    return `must be one of: ${property.enum.map((choice) => JSON.stringify(choice)).join(", ")}`;
  }
  if (typeof value === "number" && value < minimum) return `must be at least ${minimum}`;
  if (typeof value === "number" && value > maximum) return `must be at most ${maximum}`;
  if (typeof value !== "string") return undefined;
  const { length } = Array.from(value);
  if (length < minLength) return `must have at least ${minLength} characters`;
  if (length > maxLength) return `must have at most ${maxLength} characters`;
  if (format === "uri" && !(URL.parse(value)?.host && !/\s/.test(value)))
    return "must be a URL, such as https://example.com/health";
  if (format === "email" && !/^[^\s@]+@[^\s@]+$/.test(value))
    return "must be an email address, such as ops@example.com";
  return undefined;
}

/** One walk over the params. No problem quotes a value, since any may be a secret in the wrong place. */
class Inspection {
  readonly problems: Problem[] = [];
  readonly patterns: (PatternTest & { path: Path })[] = [];
  readonly #options: ParamOptions;
  #values = 0;

  constructor(options: ParamOptions) {
    this.#options = options;
  }

  refuse(path: Path, message: string | undefined): void {
    if (message !== undefined) this.problems.push({ field: formatPath(path), message });
  }

  members(schema: Members, given: Params, path: Path): Params {
    const { properties = {}, required = [], additionalProperties = true } = schema;
    const checked: Params = {};
    const accepted = additionalProperties ? "" : Object.keys(properties).join(", ").slice(0, 1000) || "none";
    for (const key of new Set([...Object.keys(properties), ...Object.keys(given), ...required])) {
      const at = [...path, key];
      if (!this.#admits(at)) break;
      const property = own(properties, key);
      let value = own(given, key);
      if (property && isMissing(property, value)) {
        value = property.secretRef || isMissing(property, property.default) ? undefined : property.default;
      }
      if (key === "__proto__" || !TYPES.string.safeParse(key).success) {
        this.refuse(at, "is not accepted as a key");
      } else if (value === undefined) {
        if (required.includes(key)) this.refuse(at, "is required");
      } else if (property || additionalProperties) {
        checked[key] = this.#value(property, value, at);
      } else {
        this.refuse(at, `is not a known key; accepted here: ${accepted}`);
      }
    }
    return checked;
  }

  #admits(path: Path): boolean {
    this.#values += 1;
    if (this.#values === MAX_VALUES + 1) this.refuse([], `must hold at most ${MAX_VALUES} values`);
    if (path.length > MAX_DEPTH) this.refuse(path, `nests deeper than ${MAX_DEPTH} levels`);
    return this.#values <= MAX_VALUES && path.length <= MAX_DEPTH;
  }

  #value(property: ConfigProperty | undefined, given: unknown, path: Path): unknown {
    const value = property ? coerce(property.type, given) : given;
    const type = property?.type ?? (typeof value === "string" ? "string" : undefined);
    const typed = type && validate(TYPES[type], value);
    if (typed?.ok === false) {
      this.refuse(path, typed.problems[0]?.message);
      return undefined;
    }
    if (typeof value === "string") {
      this.#text(property, value, path);
      return value;
    }
    const checked = this.#parts(property, value, path);
    if (property) this.refuse(path, boundProblem(property, checked));
    return checked;
  }

  #parts(property: ConfigProperty | undefined, value: unknown, path: Path): unknown {
    if (isMapping(value)) return this.members(property ?? {}, value, path);
    if (!Array.isArray(value)) return value;
    const items: unknown[] = [];
    for (const item of value) {
      const at = [...path, items.length];
      if (!this.#admits(at)) break;
      items.push(this.#value(property?.items, item, at));
    }
    return items;
  }

  #text(property: ConfigProperty | undefined, value: string, path: Path): void {
    const refers = value.startsWith(SECRET_PREFIX);
    if (property?.secretRef) {
      const fits = refers
        ? resourceName.safeParse(value.slice(SECRET_PREFIX.length)).success
        : this.#options.clearSecrets;
      if (!fits) this.refuse(path, `must name a credential, as ${SECRET_PREFIX}NAME`);
    } else if (refers) {
      this.refuse(path, "cannot take a credential, as the plugin's schema does not mark it as a secret");
    } else if (property && !this.#options.deferred?.(value)) {
      const problem = boundProblem(property, value);
      const { pattern } = property;
      this.refuse(path, problem);
      if (problem === undefined && pattern !== undefined) this.patterns.push({ pattern, text: value, path });
    }
  }
}

/** The params with their defaults, in their declared types. Checking them again changes nothing. */
export function checkParams(
  schema: ConfigSchema,
  params: unknown,
  options: ParamOptions = {},
): Validated<Params> {
  const given = params ?? {};
  if (!isMapping(given)) {
    return { ok: false, problems: [{ field: "", message: "expected a mapping of keys to values" }] };
  }
  const inspection = new Inspection(options);
  const value = inspection.members(schema, given, []);
  const verdicts = inspection.patterns.length > 0 ? testPatterns(inspection.patterns) : [];
  for (const [index, { pattern, path }] of inspection.patterns.entries()) {
    if (verdicts[index] === "differs") inspection.refuse(path, `must match the pattern ${pattern}`);
    if (verdicts[index] === "too_slow")
      inspection.refuse(path, `cannot be checked: the pattern ${pattern} takes over ${PATTERN_BUDGET_MS} ms`);
  }
  return inspection.problems.length > 0 ? { ok: false, problems: inspection.problems } : { ok: true, value };
}

/** The name under which the plugin finds a property. */
export function guestName(key: string, property: ConfigProperty | undefined): string {
  return property?.secretRef ? key.replace(SECRET_SUFFIX, "") : key;
}

/** What `get_config` gives, from params that `checkParams` has passed. */
export function configOf(
  schema: Members,
  checkedParams: Readonly<Params>,
  secretOf: (credential: string) => string,
): Params {
  function opened(property: ConfigProperty | undefined, value: unknown): unknown {
    if (!property) return value;
    if (Array.isArray(value)) return value.map((item) => opened(property.items, item));
    if (isMapping(value)) return configOf(property, value, secretOf);
    const refers = property.secretRef && typeof value === "string" && value.startsWith(SECRET_PREFIX);
    return refers ? secretOf(value.slice(SECRET_PREFIX.length)) : value;
  }
  const plain: [string, unknown][] = [];
  const secret: [string, unknown][] = [];
  for (const [key, value] of Object.entries(checkedParams)) {
    const property = own(schema.properties, key);
    (property?.secretRef ? secret : plain).push([guestName(key, property), opened(property, value)]);
  }
  // A schema may offer both `password` and `password_secret_ref`. The credential wins.
  return Object.fromEntries([...plain, ...secret]);
}
