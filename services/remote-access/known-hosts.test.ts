import { createHmac } from "node:crypto";
import fc from "fast-check";
import { strings } from "../../shared/ssh/wire.ts";
import { entriesFor, readKnownHosts } from "./known-hosts.ts";

const blob = strings("ssh-ed25519", Buffer.alloc(32, 7)).toString("base64");
const KEY = `ssh-ed25519 ${blob}`;
const salt = Buffer.alloc(20, 1);
const hashed = (name: string) =>
  `|1|${salt.toString("base64")}|${createHmac("sha1", salt).update(name).digest("base64")}`;

test.each([
  { line: `Core-1,192.0.2.1 ${KEY} a comment\r`, hosts: ["core-1", "192.0.2.1"] },
  { line: `[2001:DB8:0::1]:2222\t${KEY}`, hosts: ["[2001:db8::1]:2222"] },
  { line: `[192.0.2.1]:22 ${KEY}`, hosts: ["192.0.2.1"] },
  { line: `*.lab,!gw.lab ${KEY}`, hosts: ["*.lab,!gw.lab"] },
  { line: `${hashed("a")} ${KEY}`, hosts: [hashed("a")] },
  { line: `# a ${KEY}`, hosts: [] },
  { line: `# scanned\ra ${KEY}\rb ${KEY}`, hosts: ["a", "b"] },
])("known hosts reads $line", ({ line, hosts }) => {
  expect(readKnownHosts(line)).toMatchObject({
    entries: hosts.map((host) => ({ host, public_key: blob, status: "trusted" })),
    problems: [],
  });
});

test.each([
  { line: KEY, problem: "must be hosts" },
  { line: `a ssh-rsa ${blob}`, problem: "not of the type" },
  { line: `a ${KEY.slice(0, -8)}`, problem: "cut short" },
  { line: `|1|short|short ${KEY}`, problem: "must be hosts" },
  { line: `@trusted a ${KEY}`, problem: "marker" },
])("known hosts refuses $line", ({ line, problem }) => {
  expect(readKnownHosts(`\n${line}`).problems).toEqual([
    { field: "known_hosts", message: expect.stringMatching(`^line 2: .*${problem}`) },
  ]);
});

test("what cannot be used is left out with a warning, and a revocation wins wherever it stands", () => {
  const text = [
    `@cert-authority * ${KEY}`,
    `a sk-ssh-ed25519@openssh.com ${blob}`,
    `@revoked a ${KEY}`,
    `a ${KEY}`,
  ].join("\n");
  expect(readKnownHosts(text)).toMatchObject({
    entries: [{ status: "revoked" }],
    warnings: { length: 2 },
    problems: [],
  });
});

test("no text makes the reader throw", () => {
  const word = fc.oneof(
    fc.string(),
    fc.constantFrom("@revoked", "ssh-rsa", "ssh-ed25519", blob, "/////w==", "[", ","),
  );
  fc.assert(
    fc.property(fc.array(word), (words) => void readKnownHosts(words.join(" "))),
    { seed: 1 },
  );
});

test.each([
  { name: "a hash", hosts: [hashed("192.0.2.1"), hashed("192.0.2.2")], want: [0] },
  { name: "wildcards", hosts: ["192.0.2.?", "192.*.1", "192.0.2.1?", "*"], want: [0, 1, 3] },
  { name: "no negated host", hosts: ["192.0.2.*,!192.0.2.1"], want: [] },
  { name: "the very address before a pattern", hosts: ["192.0.2.*", "192.0.2.1"], want: [1] },
  { name: "the address before the hostname", hosts: ["core-1", "192.0.2.*"], want: [1] },
  { name: "the hostname if nothing has the address", hosts: ["core-1", "[192.0.2.1]:2222"], want: [0] },
  { name: "nothing in many stars", hosts: [`${"*".repeat(500)}x`], want: [] },
])("a host is matched by $name", ({ hosts, want }) => {
  const found = entriesFor(
    hosts.map((host, index) => ({ host, index })),
    ["192.0.2.1", "core-1"],
  );
  expect(found.map(({ index }) => index)).toEqual(want);
});
