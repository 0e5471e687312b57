import fc from "fast-check";
import { parseQuery } from "../../../shared/srql/parser.ts";
import { compilePattern } from "../../../shared/srql/pattern.ts";
import { masked } from "../../../test/support/masking.ts";
import { unmaskArguments, unmaskQuery } from "./arguments.ts";
import { Mapping } from "./mapping.ts";

test.each([
  ["in:devices hostname:host_001 ip:IPV4_001/24", "in:devices hostname:core-1 ip:10.0.0.1/24"],
  [
    "in:flows src_ip:(ipv4_001,ipv6_001) dst_ip:>ipv6_001",
    "in:flows src_ip:(10.0.0.1,2001:db8::1) dst_ip:>2001:db8::1",
  ],
  ["in:checks  name:'ping-host_001' !name:%host_001%", 'in:checks  name:ping-core-1 !name:"%core-1%"'],
  ["in:logs hostname:host_002 search:host_002", "in:logs hostname:(srv1,SRV1) search:srv1"],
  ["in:endpoints mac:mac_001", "in:endpoints mac:(001b.210a.bbcc,00:1b:21:0a:bb:cc)"],
  ["in:devices name:host_003 tags.host_001:x", 'in:devices name:"x limit:1" tags.core-1:x'],
  ["in:devices host_003 sort:host_003 tags.host_003:x", "in:devices host_003 sort:host_003 tags.host_003:x"],
  ["in:devices hostname:host_999 type:'a b'", "in:devices hostname:host_999 type:'a b'"],
])("%s becomes %s", async (query, want) => {
  const text = "core-1 010.000.000.001 2001:DB8:0::1 SRV1 001b.210a.bbcc x limit:1";
  const { mapping } = await masked(text, { names: ["core-1", "srv1", "x limit:1"] });
  expect(unmaskQuery(query, mapping)).toBe(want);
});

test("only the argument `query` is quoted", async () => {
  const { mapping } = await masked("my box", { names: ["my box"] });
  expect(
    unmaskArguments(
      { query: "name:host_001", device: "host_001", by: { host_001: ["host_001", 1] } },
      mapping,
    ),
  ).toEqual({
    query: 'name:"my box"',
    device: "my box",
    by: { "my box": ["my box", 1] },
  });
});

test("whatever a device is called, its name is one value of one filter", () => {
  const unit = fc.constantFrom(..."a\"'`\\%_,()[]<>=!: ", "in:users", "\n");
  const place = fc.constantFrom(
    "host_001",
    '"host_001"',
    "'host_001'",
    "(host_001)",
    '["host_001"]',
    "%host_001%",
    "host_001%",
  );
  const property = fc.property(fc.string({ unit, minLength: 1 }), place, (name, typed) => {
    const mapping = new Mapping(undefined, () => false);
    mapping.entryFor("host", name, name);
    const { filters, clauses } = parseQuery(
      unmaskQuery(`in:devices name:${typed} type:x`, mapping),
      () => undefined,
    );
    expect([clauses.length, ...filters.map(({ field }) => field.text)]).toEqual([1, "name", "type"]);

    const { value } = filters[0]!;
    if (!typed.includes("%")) {
      expect([
        { form: "equal", text: name },
        { form: "list", items: [name] },
      ]).toContainEqual(value);
    } else {
      const pattern = value.form === "pattern" ? value.text : "";
      expect(pattern.split("%")).toHaveLength(typed.split("%").length);
      expect(compilePattern(pattern)(name)).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
