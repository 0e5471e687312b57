import {
  SECRET_PREFIX,
  type ConfigProperty,
  type ConfigSchema,
} from "../../../shared/contracts/plugin-config.ts";
import { isMapping, valueAt, type Field, type Option, type Section } from "../../kit/form/values.ts";
import { capitalised, listed } from "../../kit/format.ts";
import {
  CHOICE,
  EXACT_TEXT,
  NO_ITEMS,
  NUMBER,
  TEXT,
  isSame,
  json,
  listOf,
  ticked,
  wordsOf,
} from "./param-codecs.ts";

type Members = Omit<ConfigSchema, "type">;
type Control = Partial<Field> & Required<Pick<Field, "codec">>;
/** An object among the params, or all of them. */
type Place = Readonly<{ path: string; title: string; stored: unknown; required: boolean }>;

const ROOT = "params";
const YES_NO = [
  { value: "true", label: "Yes" },
  { value: "false", label: "No" },
];

/** Whether a field's path can hold it. The others are edited as JSON. */
function isPlainKey(key: string): boolean {
  return /^[a-z_][\w-]*$/i.test(key) && !(key in Object.prototype);
}

function hasProperties({ properties = {} }: Members): boolean {
  return Object.keys(properties).length > 0;
}

function optionsOf(
  property: ConfigProperty,
  credentials: readonly string[],
): Exclude<Option, string>[] | undefined {
  if (property.secretRef)
    return credentials.map((name) => ({ value: CHOICE.toText(SECRET_PREFIX + name), label: name }));
  return property.enum?.map((each) => ({ value: CHOICE.toText(each), label: wordsOf(each) }));
}

function boundsOf({ minimum, maximum }: ConfigProperty): string | undefined {
  if (minimum === undefined) return maximum === undefined ? undefined : `At most ${maximum}`;
  return maximum === undefined ? `At least ${minimum}` : `From ${minimum} to ${maximum}`;
}

function listControl(
  property: ConfigProperty,
  stored: unknown,
  credentials: readonly string[],
  required: boolean,
): Control | undefined {
  const { items, default: fallback } = property;
  const options = items && optionsOf(items, credentials);
  if (options) {
    // A stored item that has no box could be neither seen nor removed.
    const isOffered = (item: unknown): boolean => options.some(({ value }) => value === CHOICE.toText(item));
    if (Array.isArray(stored) && !stored.every(isOffered)) return undefined;
    const codec = ticked(listOf(CHOICE), fallback, required && fallback === undefined ? [] : stored, []);
    return { kind: "choices", options, full: true, codec };
  }
  if (items?.type !== "string" && items?.type !== "integer" && items?.type !== "number") return undefined;
  return {
    kind: "lines",
    codec: listOf(items.type === "string" ? TEXT : NUMBER),
    hint: `One on each line${fallback === undefined && !required ? "" : `, or ${NO_ITEMS} for none`}`,
    ...(Array.isArray(fallback) && { placeholder: fallback.map(wordsOf).join("\n") }),
  };
}

/** Unset if only JSON will do. */
function controlOf(
  property: ConfigProperty,
  stored: unknown,
  credentials: readonly string[],
  required: boolean,
): Control | undefined {
  const { type, default: fallback, secretRef } = property;
  const options = optionsOf(property, credentials);
  const unset = required ? "Choose one" : secretRef ? "None" : "Not set";
  const select = {
    kind: "select",
    codec: CHOICE,
    placeholder: fallback === undefined ? unset : `Default: ${wordsOf(fallback)}`,
  } as const;
  if (options) return { ...select, options, hint: secretRef && "A credential, whose secret the plugin gets" };
  switch (type) {
    case "boolean":
      if (typeof fallback !== "boolean" || typeof (stored ?? fallback) !== "boolean")
        return { ...select, options: YES_NO };
      return { kind: "flag", codec: ticked(CHOICE, fallback, stored, false) };
    case "integer":
    case "number":
      return { codec: NUMBER, hint: boundsOf(property) };
    case "string":
      return /\n|^\s|\s$/.test(wordsOf(stored ?? fallback))
        ? { kind: "block", codec: EXACT_TEXT }
        : { codec: TEXT, full: property.format === "uri" };
    case "array":
      return listControl(property, stored, credentials, required);
    case "object":
      return undefined;
  }
}

/** The API judges what is typed. A schema's `pattern` is its author's, and is never run here. */
function fieldOf(
  property: ConfigProperty,
  { path, title, stored, required }: Place,
  credentials: readonly string[],
): Field {
  const natural = controlOf(property, stored, credentials, required);
  // A stored value that its control would alter, such as a list with a line break in an item, is edited as JSON.
  const fits =
    natural && (stored === undefined || isSame(natural.codec.toValue(natural.codec.toText(stored)), stored));
  const { hint, ...control }: Control = fits
    ? natural
    : { kind: "block", rows: 3, full: true, codec: json(path), hint: "JSON" };
  return {
    path,
    label: title,
    placeholder:
      wordsOf(property.default) || (required && property.default === undefined ? "Required" : "Optional"),
    hint: listed(property.description, typeof hint === "string" && hint),
    ...control,
  };
}

/** For the members that have no field of their own, so that an edit keeps them, and can remove them. */
function restOf(members: Members, { path, stored, required }: Place, own: readonly string[]): Field {
  const others = (value: unknown): object | undefined => {
    const entries = Object.entries(isMapping(value) ? value : {}).filter(([key]) => !own.includes(key));
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  };
  const named = [...new Set([...Object.keys(members.properties ?? {}), ...(members.required ?? [])])].filter(
    (key) => !own.includes(key),
  );
  const isOpen = members.additionalProperties ?? !hasProperties(members);
  const hidden = !isOpen && named.length === 0 && others(stored) === undefined;
  // An object that is required must be there even if each of its members is left to its default.
  const blank = (): object | undefined =>
    required || (path !== ROOT && isSame(stored, {})) ? {} : undefined;
  const { toText, toValue } = json(path);
  return {
    path,
    label: own.length > 0 ? "Other params" : "All params",
    kind: "block",
    rows: 4,
    full: true,
    hidden,
    placeholder: '{"name": "value"}',
    hint: named.length > 0 ? `A JSON object, for ${named.join(", ")}` : "A JSON object",
    codec: {
      toText: (value) => toText(others(value)),
      // The text of a hidden field was typed for another plugin.
      toValue: (text) => (hidden ? undefined : toValue(text)) ?? blank(),
    },
  };
}

function sectionsOf(members: Members, place: Place, credentials: readonly string[]): Section[] {
  const own = Object.entries(members.properties ?? {}).filter(([key]) => isPlainKey(key));
  const fields: Field[] = [];
  const nested: Section[] = [];
  for (const [key, property] of own) {
    const inner = {
      path: `${place.path}.${key}`,
      title: property.title || capitalised(key.replaceAll("_", " ")),
      stored: valueAt(place.stored, key),
      required: members.required?.includes(key) ?? false,
    };
    if (
      property.type === "object" &&
      hasProperties(property) &&
      !property.enum &&
      (inner.stored === undefined || isMapping(inner.stored))
    ) {
      const required =
        inner.required && property.default === undefined && (place.required || place.path === ROOT);
      nested.push(
        ...sectionsOf(property, { ...inner, title: `${place.title}: ${inner.title}`, required }, credentials),
      );
    } else fields.push(fieldOf(property, inner, credentials));
  }
  const rest = restOf(
    members,
    place,
    own.map(([key]) => key),
  );
  return [{ id: place.path, title: place.title, fields: [...fields, rest] }, ...nested];
}

/** The form of a plugin's params: a section for them, and one for each object among them. */
export function paramSections(
  schema: ConfigSchema,
  stored: unknown,
  credentials: readonly string[],
): Section[] {
  return sectionsOf(schema, { path: ROOT, title: "Params", stored, required: false }, credentials);
}
