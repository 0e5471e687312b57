import fc from "fast-check";
import { deleteUser } from "../../../shared/contracts/identity.ts";
import { returnPath, type GroupRule } from "../../../shared/contracts/sign-in-providers.ts";
import { bestRule, claimAt, personOf, spareUsername } from "./claims.ts";

const TOKEN = { iss: "https://id.example.com", sub: "7" };
const NAMES = { username_claim: "preferred_username", groups_claim: "groups" };
const SEEDED = { seed: 1, numRuns: 2000 };

test.each([
  { name: "a nested claim", claims: { a: { b: ["x"] } }, path: "a.b", want: ["x"] },
  { name: "a name with dots", claims: { "https://a.example/g": 1 }, path: "https://a.example/g", want: 1 },
  {
    name: "dots in a nested name",
    claims: { a: { "my.app": { roles: 1 } } },
    path: "a.my.app.roles",
    want: 1,
  },
  { name: "nothing inherited", claims: {}, path: "constructor", want: undefined },
  { name: "nothing inside text", claims: { a: "text" }, path: "a.length", want: undefined },
])("claimAt finds $name", ({ claims, path, want }) => {
  expect(claimAt(claims, path)).toEqual(want);
});

const email = "a@example.com";
test.each([
  {
    name: "a verified address",
    token: { email, email_verified: true },
    info: {},
    want: { email, username: email },
  },
  { name: "the mark as text", token: {}, info: { email, email_verified: "true" }, want: { email } },
  {
    name: "the text false",
    token: { email, email_verified: "false" },
    info: {},
    want: { email: null, username: "7" },
  },
  { name: "no mark", token: { email }, info: {}, want: { email: null } },
  {
    name: "a mark that is for another address",
    token: { email },
    info: { email_verified: true },
    want: { email: null },
  },
  {
    name: "two domains",
    token: { email: `${email}@b.example`, email_verified: true },
    info: {},
    want: { email: null },
  },
  { name: "a lone group", token: { groups: "noc team" }, info: {}, want: { groups: ["noc team"] } },
  {
    name: "odd groups",
    token: { groups: ["b", 1, "", "a\0", "a", "b"] },
    info: {},
    want: { groups: ["a", "b"] },
  },
  {
    name: "an empty list before userinfo's",
    token: { groups: [] },
    info: { groups: ["a"] },
    want: { groups: [] },
  },
  {
    name: "a name with accents",
    token: { preferred_username: "Zoë Ünal" },
    info: {},
    want: { username: "zoe-unal" },
  },
])("personOf reads $name", ({ token, info, want }) => {
  expect(personOf({ ...TOKEN, ...token }, info, NAMES)).toMatchObject(want);
});

test("whatever a provider calls someone, the API can name their user", () => {
  const name = fc.string({ unit: "binary", maxLength: 300, size: "max" });
  fc.assert(
    fc.property(name, name, (preferred_username, sub) => {
      const person = personOf({ ...TOKEN, sub, preferred_username }, {}, NAMES);
      for (const username of [person.username, spareUsername(person, "default")])
        deleteUser.input.parse({ username });
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

const RULES: GroupRule[] = [
  { group: "staff", role: "viewer" },
  { group: "east", role: "admin", tenant: "east" },
  { group: "west", role: "admin", tenant: "west" },
];
test.each([
  { name: "the highest role", groups: ["staff", "west"], want: RULES[2] },
  { name: "the first of equals", groups: ["west", "east"], want: RULES[1] },
  { name: "none by case or by part", groups: ["Staff", "eas"], want: undefined },
])("bestRule takes $name", ({ groups, want }) => {
  expect(bestRule(RULES, groups)).toBe(want);
});

test("no return path that is accepted leads a browser to another origin", () => {
  const piece = fc.constantFrom(
    "/",
    "\\",
    "\t",
    "\n",
    " ",
    ".",
    "@",
    ":",
    "?",
    "#",
    "%2f",
    "http:",
    "other.example",
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 5 }), (pieces) => {
      const path = returnPath.safeParse(`/${pieces.join("")}`).data ?? "/";
      expect(new URL(path, "https://own.example/api/session/oidc/callback").origin).toBe(
        "https://own.example",
      );
    }),
    SEEDED,
  );
});
