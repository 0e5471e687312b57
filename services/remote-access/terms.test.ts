import { sshPolicies } from "../../shared/contracts/ssh-policies.ts";
import { loginsOf, termsOf, type Login, type Person } from "./terms.ts";

const ann: Person = { username: "ann", email: "ann@example.com", groups: ["ops"] };
const login: Login = { principal: "root", port: 22, method: "certificate" };
const policy = (more: object = {}) =>
  sshPolicies.spec.parse({
    name: "p",
    devices: "in:devices",
    grants: [{ groups: ["ops"], principals: ["root"] }],
    ...more,
  });

test.each([
  { name: "a group", grant: { groups: ["dev", "ops"] }, allows: true },
  { name: "a group in another case", grant: { groups: ["Ops"] }, allows: false },
  { name: "a username", grant: { users: ["ann"] }, allows: true },
  { name: "a domain in any case", grant: { email_domains: ["Example.com"] }, allows: true },
  { name: "the end of a domain", grant: { email_domains: ["ample.com"] }, allows: false },
  { name: "a parent domain", grant: { email_domains: ["com"] }, allows: false },
  {
    name: "a domain, without an address",
    grant: { email_domains: ["example.com"] },
    email: null,
    allows: false,
  },
])("a grant by $name", ({ grant, email = ann.email, allows }) => {
  const policies = [policy({ grants: [{ ...grant, principals: ["root"] }] })];
  expect(loginsOf(policies, { ...ann, email })).toEqual(allows ? [login] : []);
  expect(typeof termsOf(policies, { ...ann, email }, login)).toBe(allows ? "object" : "string");
});

test("an account of one policy is not joined with a method of another", () => {
  const policies = [
    policy(),
    policy({ methods: ["password"], grants: [{ users: ["ann"], principals: ["guest"] }] }),
  ];
  expect(termsOf(policies, ann, { ...login, method: "password" })).toBe(
    "no SSH policy allows the method password for root; allowed: certificate",
  );
});

test("the strictest terms of the policies that allow a login hold, and no others", () => {
  const policies = [
    policy({
      name: "wide",
      host_keys: "trust_on_first_use",
      legacy_algorithms: true,
      certificate_ttl: "1h",
      idle_timeout: "1m",
    }),
    policy({ name: "narrow", certificate_ttl: "30m", max_duration: "2h" }),
    policy({ name: "elsewhere", ports: [2222], max_duration: "1s" }),
  ];
  expect(termsOf(policies, ann, login)).toEqual({
    policies: ["wide", "narrow"],
    mayLearnHostKey: false,
    legacyAlgorithms: false,
    certificateTtlMs: 1_800_000,
    idleTimeoutMs: 60_000,
    maxDurationMs: 3_600_000,
  });
});

test.each([
  { principals: ["root"] },
  { users: ["ann"], principals: ["root,admin"] },
  { users: ["ann"], principals: ["*"] },
])("the grant %j is refused", (grant) => expect(() => policy({ grants: [grant] })).toThrow());
