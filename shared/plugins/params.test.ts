import { expect, test } from "@jest/globals";
import type { ConfigProperty, ConfigSchema } from "../contracts/plugin-config.ts";
import { checkParams, configOf } from "./params.ts";

const SECRET: ConfigProperty = { type: "string", secretRef: true };
const schemaOf = (a: ConfigProperty, more = {}): ConfigSchema => ({
  type: "object",
  properties: { a },
  ...more,
});

test.each<[string, ConfigProperty, unknown, unknown]>([
  ["a default", { type: "integer", default: 5 }, undefined, 5],
  ["a default for a field left empty", { type: "integer", default: 5 }, "", 5],
  [
    "a nested default",
    { type: "object", default: {}, properties: { b: { type: "number", default: 1 } } },
    null,
    { b: 1 },
  ],
  ["a number in a text", { type: "number", minimum: -15, maximum: -15 }, " -1.5e1 ", -15],
  ["a boolean in a text", { type: "boolean" }, "False", false],
  ["a list in a text", { type: "array", items: { type: "integer" } }, "1, 2\r\n3,", [1, 2, 3]],
  ["a length in characters", { type: "string", maxLength: 1 }, "😀", "😀"],
  ["a pattern of PCRE", { type: "string", pattern: "(?i)\\A[a-c\\_]+\\z" }, "B_", "B_"],
  ["a credential", { ...SECRET, maxLength: 3 }, "secretref:db 1", "secretref:db 1"],
])("takes %s", (_, property, a, wanted) => {
  expect(checkParams(schemaOf(property), { a })).toEqual({ ok: true, value: { a: wanted } });
});

test.each<[ConfigProperty, unknown, string]>([
  [{ type: "integer" }, "hunter2", "expected a number"],
  [{ type: "integer" }, "1.5", "expected a whole number"],
  [{ type: "integer" }, "0x10", "expected a number"],
  [{ type: "string" }, 5, "put it in quotes"],
  [{ type: "string" }, "\0", "without NUL"],
  [{ type: "string" }, undefined, "is required"],
  [{ type: "number", maximum: 5 }, 6, "must be at most 5"],
  [{ type: "string", enum: ["x"] }, "hunter2", 'must be one of: "x"'],
  [{ type: "string", minLength: 8 }, "hunter2", "at least 8 characters"],
  [{ type: "string", format: "uri" }, "hunter2:80", "must be a URL"],
  [{ type: "string", format: "email" }, "hunter2", "must be an email address"],
  [{ type: "string", pattern: "^\\d+$" }, "hunter2", "must match the pattern"],
  [{ type: "string", pattern: "^(a+)+$" }, `${"a".repeat(80)}!`, "takes over 50 ms"],
  [SECRET, "hunter2", "must name a credential"],
  [SECRET, "secretref:", "must name a credential"],
  [{ type: "object" }, { deep: ["secretref:hunter2"] }, "cannot take a credential"],
  [{ type: "object", additionalProperties: false }, { constructor: "hunter2" }, "is not a known key"],
  [{ type: "object", required: ["toString"] }, {}, "is required"],
  [{ type: "object" }, JSON.parse('{"__proto__": {}}'), "is not accepted as a key"],
  [{ type: "object" }, JSON.parse(`${'{"a":'.repeat(99)}1${"}".repeat(99)}`), "nests deeper"],
  [{ type: "array", items: { type: "number" } }, Array(20_000).fill(1), "at most 10000 values"],
])("refuses without quoting the value, case %#", (property, a, cause) => {
  const checked = checkParams(schemaOf(property, { required: ["a"] }), { a });
  expect(checked).toMatchObject({ ok: false, problems: [{ message: expect.stringContaining(cause) }] });
  expect(JSON.stringify(checked)).not.toContain("hunter2");
});

test("spares a text that is filled in later, and takes a clear secret only when told to", () => {
  const schema = { properties: { a: { type: "string", pattern: "^\\d+$" }, b: SECRET } } as const;
  const options = { deferred: (text: string) => text.includes("{ip}"), clearSecrets: true };
  expect(checkParams(schema, { a: "{ip}", b: "clear" }, options).ok).toBe(true);
  expect(checkParams(schema, { a: "{ip}", b: "clear" })).toMatchObject({
    problems: [{ field: "b" }, { field: "a" }],
  });
});

test("the guest gets each credential's value, under the name without its suffix", () => {
  const targets: ConfigProperty = {
    type: "array",
    items: { type: "object", properties: { key_secret_ref: SECRET } },
  };
  const schema: ConfigSchema = { properties: { password_secret_ref: SECRET, targets } };
  const params = {
    password_secret_ref: "secretref:a",
    password: "loses",
    targets: [{ key_secret_ref: "secretref:b" }],
    x_secret_ref: 1,
  };
  expect(configOf(schema, params, (name) => `<${name}>`)).toEqual({
    password: "<a>",
    targets: [{ key: "<b>" }],
    x_secret_ref: 1,
  });
});
