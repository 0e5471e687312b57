import { createHash } from "node:crypto";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { zipSync, type Zippable } from "fflate";
import { MINIMAL_MODULE, manifestText } from "../../test/support/plugin-files.ts";
import { RookeryError } from "../contracts/errors.ts";
import { MAX_BUNDLE_BYTES } from "../contracts/plugin-release.ts";
import { readBundle } from "./bundle.ts";
import { readManifest } from "./manifest.ts";

const bytes = (value: string | object) =>
  Buffer.from(typeof value === "string" ? value : JSON.stringify(value));
const FILES = { "plugin.yaml": bytes(manifestText()), "plugin.wasm": MINIMAL_MODULE };
const zip = (more: Zippable = {}) => Buffer.from(zipSync({ ...FILES, ...more }));

/** Changes the directory's entry for plugin.yaml. */
function patched(change: (header: Buffer) => void, more?: Zippable): Buffer {
  const archive = zip(more);
  change(archive.subarray(archive.indexOf("PK\x01\x02", 0, "latin1")));
  return archive;
}
const renamed = (archive: Buffer, from: string, to: string) =>
  Buffer.from(archive.toString("latin1").replaceAll(from, to), "latin1");
const withSchema = (properties: object, more = {}) =>
  zip({ "config.schema.json": bytes({ type: "object", properties, ...more }) });

describe("a manifest", () => {
  test("is read with its lists in one spelling, and without the keys that are not known", () => {
    const permissions = {
      allowed_domains: ["API.Example.com.", "*.bücher.example", "[::1]", "api.example.com"],
      allowed_networks: ["10.1.2.3/8", "192.0.2.7", "2001:DB8::1", "::ffff:10.0.0.0/112"],
      allowed_ports: null,
    };
    const outputs = "serviceradar.camera_stream.v1";
    const read = readManifest(
      bytes(manifestText({ permissions, outputs, signal_schemas: [], description: "a &b *c <<" })),
    );
    expect(read).not.toHaveProperty("signal_schemas");
    expect(read.permissions).toEqual({
      allowed_domains: ["api.example.com", "*.xn--bcher-kva.example", "::1"],
      allowed_networks: ["10.0.0.0/8", "192.0.2.7/32", "2001:db8::1/128", "10.0.0.0/16"],
    });
  });

  test.each<[string | object, string]>([
    [`${manifestText()}x: &a 1`, "line 11 has a YAML anchor"],
    [`${manifestText()}x: [*.example.com]`, "a YAML alias (quote"],
    [`${manifestText()}<<: {runtime: none}`, "a YAML merge key"],
    [`${manifestText()}id: other`, "not valid YAML at line 11"],
    [`${manifestText()}#${" ".repeat(256 * 1024)}`, "limit of 256 KiB"],
    ["# nothing", "is empty"],
    [{ id: "../x" }, "id: must be 1 to 128 ASCII"],
    [{ version: 1.5 }, "version: must be a semantic version"],
    [{ capabilities: ["emit_telemetry"] }, 'capabilities[0]: "emit_telemetry" is not supported'],
    [{ capabilities: [] }, "capabilities: must not be empty"],
    [{ outputs: "serviceradar.proxmox_console.v1" }, '"serviceradar.proxmox_console.v1" is not supported'],
    [
      { resources: { requested_memory_mb: 0, requested_cpu_ms: 1 } },
      "resources.requested_memory_mb: must be",
    ],
    [{ permissions: { allowed_networks: ["10.0.0.0/33"] } }, '"10.0.0.0/33" is not a network'],
    [{ permissions: { allowed_networks: ["010.0.0.1"] } }, "is not a network"],
    [{ permissions: { allowed_domains: ["https://example.com"] } }, "is not a host with no scheme"],
    [{ permissions: { allowed_domains: ["*.0.0.1"] } }, "is not a host"],
    [{ permissions: { allowed_ports: [65_536] } }, "allowed_ports[0]: must be"],
  ])("is refused, case %#", (given, cause) => {
    expect(() => readManifest(bytes(typeof given === "string" ? given : manifestText(given)))).toThrow(cause);
  });
});

describe("a bundle", () => {
  test("gives its parts", () => {
    expect(readBundle(zip())).toMatchObject({
      manifest: { id: "probe" },
      manifestText: manifestText(),
      moduleSha256: createHash("sha256").update(MINIMAL_MODULE).digest("hex"),
      schema: {},
      widgets: null,
    });
  });

  test("takes the widgets from its display contract, or else from its manifest", () => {
    const manifest = { "plugin.yaml": bytes(manifestText({ display_contract: { widgets: ["table"] } })) };
    const widgetsWith = (widgets: string[]) =>
      readBundle(zip({ ...manifest, "display_contract.json": bytes({ schema_version: 1, widgets }) }))
        .widgets;
    expect([widgetsWith(["markdown"]), widgetsWith([])]).toEqual([["markdown"], ["table"]]);
  });

  const extra = bytes("x");
  const bomb = { "plugin.yaml": new Uint8Array(256 * 1024 + 1) };
  test.each<[string, () => Uint8Array]>([
    ["is not a zip", () => MINIMAL_MODULE],
    ["its end is missing", () => zip().subarray(0, 100)],
    ["larger than the limit of 32 MiB", () => new Uint8Array(MAX_BUNDLE_BYTES + 1)],
    ['"README.md" is not one of a bundle\'s files', () => zip({ "README.md": extra })],
    ["leads out of the bundle", () => zip({ "../plugin.yaml": extra })],
    ["is an absolute path", () => zip({ "/plugin.yaml": extra })],
    ["has a backslash", () => zip({ "a\\plugin.yaml": extra })],
    ["is a symbolic link", () => zip({ "plugin.wasm": [extra, { os: 3, attrs: 0o120777 * 0x10000 }] })],
    ["is there more than once", () => renamed(zip({ "plugin.wasn": extra }), "plugin.wasn", "plugin.wasm")],
    ['the files are in the folder "probe"', () => zipSync({ probe: FILES })],
    ["has no plugin.wasm", () => zipSync({ "plugin.yaml": FILES["plugin.yaml"] })],
    ["plugin.yaml unpacks to more than its limit", () => zip(bomb)],
    [
      "unpacks to more than its limit of 256 KiB",
      () => patched((header) => header.writeUInt32LE(10, 24), bomb),
    ],
    ["plugin.yaml fails its CRC", () => patched((header) => header.writeUInt32LE(1, 16))],
    ["plugin.yaml is encrypted", () => patched((header) => header.writeUInt16LE(1, 8))],
    ["compressed by method 12", () => patched((header) => header.writeUInt16LE(12, 10))],
    ["two headers of plugin.yaml disagree", () => zip().fill("q", 30, 31)],
    ["plugin.wasm: ", () => zip({ "plugin.wasm": extra })],
    ["plugin.yaml: version: must be", () => zip({ "plugin.yaml": bytes(manifestText({ version: "one" })) })],
    ["config.schema.json: not valid JSON", () => zip({ "config.schema.json": bytes("{,}") })],
    ["config.schema.json: $schema: is not a keyword", () => withSchema({}, { $schema: "x" })],
    ['type: is required; expected "object"', () => withSchema({}, { type: undefined })],
    ["properties.a.items: is required for an array", () => withSchema({ a: { type: "array" } })],
    ["is not a valid regular expression", () => withSchema({ a: { type: "string", pattern: "(" } })],
    [
      "must not name a credential",
      () => withSchema({ a: { type: "object", default: { b: "secretref:root" } } }),
    ],
    ["holds NUL", () => withSchema({ a: { type: "string", default: "\0" } })],
    ["__proto__ is not accepted", () => withSchema({ ["__proto__"]: { type: "string" } })],
  ])("is refused: %s", (cause, make) => {
    expect(() => readBundle(make())).toThrow(cause);
  });

  test("with any bytes changed is refused in words, or has the same content", () => {
    const whole = zip();
    const change = fc.tuple(fc.nat(whole.length - 1), fc.nat(255));
    fc.assert(
      fc.property(fc.array(change, { minLength: 1, maxLength: 3 }), (changes) => {
        const damaged = Buffer.from(whole);
        for (const [at, value] of changes) damaged[at] = value;
        try {
          const { manifestText: text, module } = readBundle(damaged);
          return text === manifestText() && MINIMAL_MODULE.equals(module);
        } catch (error) {
          return error instanceof RookeryError;
        }
      }),
      { seed: 7, numRuns: 500 },
    );
  });
});
