import { RookeryError } from "../../shared/contracts/errors.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { MAX_PAGE_SIZE } from "../../shared/contracts/paging.ts";
import type { Grant } from "../../shared/contracts/plugin-grant.ts";
import { MAX_BUNDLE_BYTES } from "../../shared/contracts/plugin-release.ts";
import * as plugins from "../../shared/contracts/plugins.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { printable } from "../../shared/log.ts";
import type { Settings } from "../../shared/settings.ts";
import { connectionOf } from "../client/connection.ts";
import { print, table } from "../output.ts";
import { aboutFile, readInput } from "../read-input.ts";

type VersionKey = Readonly<{ name: string; version: string }>;
type Narrowing = Partial<
  Record<
    "capabilities" | "domains" | "networks" | "ports" | "memoryMb" | "cpuMs" | "connections" | "note",
    string
  >
>;

function describeGrant(grant: Grant): string[] {
  const shown = (list: readonly (string | number)[] | null, absent: string): string =>
    list ? list.join(", ") || "none" : absent;
  return table([
    ["capabilities", shown(grant.capabilities, "")],
    ["domains", shown(grant.allowed_domains, "not listed, so no HTTP or WebSocket")],
    ["networks", shown(grant.allowed_networks, "not listed, so no TCP or UDP")],
    ["ports", shown(grant.allowed_ports, "any")],
    [
      "each run",
      `${grant.memory_mb} MiB, ${grant.cpu_ms} ms of CPU, ${grant.max_open_connections} connections`,
    ],
  ]).map((line) => `  ${line}`);
}

export async function uploadCommand(
  settings: Settings,
  source: string,
  { sha256 }: Readonly<{ sha256?: string }>,
): Promise<void> {
  const connection = await connectionOf(settings);
  async function send(): Promise<plugins.PluginVersion> {
    if (!/^https?:\/\//i.test(source)) {
      const bundle = (await readInput(source, MAX_BUNDLE_BYTES)).toString("base64");
      return aboutFile(source, () => request(connection, plugins.uploadPlugin, { bundle, sha256 }));
    }
    if (sha256 === undefined) throw new RookeryError("invalid", "give the release's checksum with --sha256");
    return request(connection, plugins.importPlugin, { url: source, sha256 });
  }
  const { plugin, version, status } = await send();
  const next = `An admin can approve it in the console, or with \`rookery plugin approve ${plugin} ${version}\`.`;
  print(`${plugin} ${version} is ${status}.`, ...(status === "staged" ? [next] : []));
}

export async function listCommand(
  settings: Settings,
  name: string | undefined,
  { format }: Readonly<{ format: "table" | "json" }>,
): Promise<void> {
  const connection = await connectionOf(settings);
  const show = (rows: object[], lines: (string | number)[][]): void =>
    print(...(format === "json" ? [JSON.stringify(rows, null, 2)] : table(lines)));
  if (name === undefined) {
    const { results } = await request(connection, plugins.listPlugins, { limit: MAX_PAGE_SIZE });
    show(results, [
      ["ID", "ACTIVE", "LATEST", "STAGED", "NAME"],
      ...results.map((each) => [
        each.name,
        each.active_version ?? "none",
        each.latest_version,
        each.staged,
        each.title,
      ]),
    ]);
  } else {
    const { versions } = await request(connection, plugins.getPlugin, { name });
    show(versions, [
      ["VERSION", "STATUS", "UPLOADED", "BY"],
      ...versions.map((each) => [
        each.version,
        each.active ? "active" : each.status,
        each.uploaded_at,
        each.uploaded_by,
      ]),
    ]);
  }
}

export async function reviewCommand(settings: Settings, key: VersionKey): Promise<void> {
  const review = await request(await connectionOf(settings), plugins.reviewPlugin, key);
  const { compared_with, changes, granted, misfits, warnings } = review;
  const differences = [
    `Against what ${compared_with ?? ""} was granted:`,
    ...table(changes.map(({ effect, field, text }) => [`  ${effect}`, field, text])),
    `  ${changes.length === 0 ? "the same grant, and " : ""}${review.module_changed ? "another" : "the same"} module`,
  ];
  print(
    printable(`${review.plugin} ${review.version} (${review.title}) is ${review.status}.`),
    `SHA-256: ${review.bundle_sha256}`,
    "It asks for:",
    ...describeGrant(review.requested),
    ...(granted ? ["It was granted:", ...describeGrant(granted)] : []),
    ...(compared_with === null ? [] : differences),
    ...[
      ...warnings,
      ...misfits.map(({ check, problem }) => `The check "${check}" does not fit it: ${problem}`),
    ].map((warning) => `warning: ${printable(warning)}`),
  );
}

export async function approveCommand(settings: Settings, key: VersionKey, options: Narrowing): Promise<void> {
  const listOf = (text: string | undefined): string[] | undefined => text?.split(/[\s,]+/).filter(Boolean);
  const grant = {
    capabilities: listOf(options.capabilities),
    allowed_domains: listOf(options.domains),
    allowed_networks: listOf(options.networks),
    allowed_ports: listOf(options.ports),
    memory_mb: options.memoryMb,
    cpu_ms: options.cpuMs,
    max_open_connections: options.connections,
  };
  const input = parse(plugins.approvePlugin.input, { ...key, grant, note: options.note });
  const { granted } = await request(await connectionOf(settings), plugins.approvePlugin, input);
  print(
    `${key.name} ${key.version} is approved and active, with:`,
    ...(granted ? describeGrant(granted) : []),
  );
}

export async function revokeCommand(
  settings: Settings,
  key: VersionKey,
  { note }: Readonly<{ note?: string }>,
): Promise<void> {
  const connection = await connectionOf(settings);
  await request(connection, plugins.revokePlugin, { ...key, note });
  const { active_version } = await request(connection, plugins.getPlugin, { name: key.name });
  const outlook =
    active_version === null
      ? "No version is active, so its checks are UNKNOWN until you approve one or roll back."
      : `${active_version} stays active.`;
  print(`${key.name} ${key.version} is revoked. ${outlook}`);
}

export async function rollbackCommand(
  settings: Settings,
  input: Readonly<{ name: string; version: string | undefined }>,
): Promise<void> {
  const { plugin, version } = await request(await connectionOf(settings), plugins.rollBackPlugin, input);
  print(`${plugin} ${version} is active.`);
}

export async function keyCommand(settings: Settings): Promise<void> {
  print((await request(await connectionOf(settings), plugins.getPluginKey, {})).public_key);
}
