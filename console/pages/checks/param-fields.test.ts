import { expect, test } from "@jest/globals";
import fc from "fast-check";
import type { ConfigProperty, ConfigSchema } from "../../../shared/contracts/plugin-config.ts";
import { fieldOf, toInput, toText, valueAt, type Field } from "../../kit/form/values.ts";
import { paramSections } from "./param-fields.ts";

const PROPERTIES: Record<string, ConfigProperty> = {
  host: { type: "string" },
  offset: { type: "number" },
  mode: { type: "integer", enum: [1, 2] },
  verify: { type: "boolean", default: true },
  deep: { type: "boolean" },
  ports: { type: "array", items: { type: "integer" }, default: [22] },
  kinds: { type: "array", items: { type: "string", enum: ["a", "b"] }, default: ["a"] },
  token: { type: "string", secretRef: true },
  tls: { type: "object", properties: { name: { type: "string" } } },
  "a.b": { type: "string" },
};
const SCHEMA: ConfigSchema = { type: "object", properties: PROPERTIES };

function fieldsOf(schema: ConfigSchema, stored?: object): Field[] {
  return paramSections(schema, stored, ["api"]).flatMap(({ fields }) => fields);
}

type Case = {
  name: string;
  schema?: ConfigSchema;
  stored?: object;
  typed: Record<string, string>;
  want: unknown;
};

function paramsOf({ schema = SCHEMA, stored, typed }: Omit<Case, "name" | "want">): unknown {
  const textOf = (field: Field) =>
    typed[field.path] ?? toText(field, valueAt({ params: stored }, field.path));
  return toInput(fieldsOf(schema, stored), textOf).params;
}

test.each<Case>([
  { name: "leaves defaults to the plugin", typed: {}, want: undefined },
  { name: "reads a signed decimal", typed: { "params.offset": "-1.5" }, want: { offset: -1.5 } },
  { name: "passes on what is no number", typed: { "params.offset": "0x1" }, want: { offset: "0x1" } },
  {
    name: "keeps the type of a choice",
    typed: { "params.mode": "2", "params.deep": "false" },
    want: { mode: 2, deep: false },
  },
  {
    name: "unticks a default",
    typed: { "params.verify": "false", "params.kinds": "" },
    want: { verify: false, kinds: [] },
  },
  { name: "reads a list", typed: { "params.ports": "25\n 80\n" }, want: { ports: [25, 80] } },
  { name: "empties a list that has a default", typed: { "params.ports": "[]" }, want: { ports: [] } },
  { name: "nests", typed: { "params.tls.name": "{hostname}" }, want: { tls: { name: "{hostname}" } } },
  {
    name: "takes a key with a dot as JSON",
    typed: { params: '{"a.b": "c"}', "params.host": "h" },
    want: { "a.b": "c", host: "h" },
  },
  {
    name: "keeps what the schema does not know",
    stored: { old: [1], tls: { name: "x", older: true } },
    typed: { "params.tls.name": "" },
    want: { old: [1], tls: { older: true } },
  },
  {
    name: "removes it when asked",
    stored: { old: 1, host: "h" },
    typed: { params: "" },
    want: { host: "h" },
  },
  { name: "sends a required object", schema: { ...SCHEMA, required: ["tls"] }, typed: {}, want: { tls: {} } },
  { name: "is JSON without a schema", schema: {}, typed: { params: '{"a": [1]}' }, want: { a: [1] } },
])("the form of params $name", (each) => {
  expect(paramsOf(each)).toEqual(each.want);
});

test("a form that nobody touched gives back what was stored", () => {
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom("", " x", "a\nb", "25", ["a\nb"], ["[]"], []),
  );
  const stored = fc
    .dictionary(fc.constantFrom(...Object.keys(PROPERTIES), "other"), value, { minKeys: 1 })
    .map((each) => JSON.parse(JSON.stringify(each)) as object);
  fc.assert(
    fc.property(stored, (each) => void expect(paramsOf({ stored: each, typed: {} })).toEqual(each)),
    { seed: 7, numRuns: 500 },
  );
});

test("what was typed as JSON for another plugin is not sent unseen", () => {
  const schema: ConfigSchema = { type: "object", properties: { host: { type: "string" } } };
  expect(paramsOf({ schema, typed: { params: '{"a": 1}' } })).toBeUndefined();
});

test("a key that every object has gets no path", () => {
  const inner = { type: "object", properties: { prototype: { type: "string" } } } as const;
  const fields = fieldsOf({ type: "object", properties: { constructor: inner } });
  expect(fields.map(({ path }) => path)).toEqual(["params"]);
});

test("a problem goes to the innermost field, and bad JSON to its own", () => {
  const at = (field: string) => fieldOf({ field, message: "" }, fieldsOf(SCHEMA))?.path;
  expect(["params.ports[1]", "params.tls.name", "params.old"].map(at)).toEqual([
    "params.ports",
    "params.tls.name",
    "params",
  ]);
  expect(() => paramsOf({ typed: { params: "{" } })).toThrow(/params.*must be JSON/);
});
