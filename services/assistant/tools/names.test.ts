import { expect, test } from "@jest/globals";
import { ENTITIES } from "../../query/catalogue/catalogue.ts";
import { bearsNames, namesIn, namesShownIn } from "./names.ts";

/** Fields that sound as if they held the name of a host. */
const OTHER_NAMES =
  /^(activity|event|log|metric|scope|service|user|if|if_type|(in|out)_if|protocol|(src|dst)_as|root_service|root_span|vendor)_?name$|^host_key|_id$/;

test("each field of the catalogue that sounds like a host's name is known to be one, or not to be", () => {
  const unsorted = ENTITIES.flatMap(({ name: entity, fields }) =>
    Object.entries(fields)
      .filter(([name, { type }]) => type === "text" && /.name|host/.test(name))
      .filter(([name]) => !bearsNames(name, entity) && !OTHER_NAMES.test(name))
      .map(([name]) => `${entity}.${name}`),
  );
  expect(unsorted).toEqual([]);
});

test.each<[string, object, string[]]>([
  ["devices", { name: "Core", hostname: "core-1", os: { name: "Junos" }, model: "MX" }, ["Core", "core-1"]],
  ["checks", { name: "db", device: "192.0.2.1@branch" }, []],
  ["logs", { resource_attributes: { "host.name": "web-1", "service.name": "shop" } }, ["web-1"]],
  [
    "events",
    { name: "x", device: { name: "edge" }, unmapped: { before: { hostname: "old" } } },
    ["edge", "old"],
  ],
  ["virtual_storage", { name: "local", hosts: ["pve-1", "pve-2"] }, ["pve-1", "pve-2"]],
])("the names in a row of %s", (entity, row, want) => {
  expect([...namesIn([row], entity)]).toEqual(want);
});

test("only names that the data shows are passed on, also where it leaves out the domain", () => {
  const names = ["web-1.example.com", "web-2.example.com", 'the "new" one'];
  expect(namesShownIn({ body: 'WEB-1 is the "new" one' }, names)).toEqual([names[0], names[2]]);
});
