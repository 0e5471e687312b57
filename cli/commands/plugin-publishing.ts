import { RookeryError } from "../../shared/contracts/errors.ts";
import { request, type ClientOptions } from "../../shared/contracts/http-client.ts";
import { MAX_PAGE_SIZE } from "../../shared/contracts/paging.ts";
import type { Grant } from "../../shared/contracts/plugin-grant.ts";
import { MAX_BUNDLE_BYTES } from "../../shared/contracts/plugin-release.ts";
import * as plugins from "../../shared/contracts/plugins.ts";
import { parse } from "../../shared/contracts/validation.ts";
import { printable } from "../../shared/log.ts";
import type { Settings } from "../../shared/settings.ts";
import { connectionOf } from "../client/connection.ts";
import { print, table } from "../output.ts";
import { aboutFile, isFolder, readInput } from "../read-input.ts";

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

function describeWarnings({ warnings, misfits }: plugins.PluginReview): string[] {
  const unfit = misfits.map(({ check, problem }) => `The check "${check}" does not fit it: ${problem}`);
  return [...warnings, ...unfit].map((warning) => `warning: ${printable(warning)}`);
}

async function printActive(
  connection: ClientOptions,
  { plugin, version, granted }: plugins.PluginVersion,
): Promise<void> {
  print(`${plugin} ${version} is active, with:`, ...(granted ? describeGrant(granted) : []));
  const warnings = describeWarnings(
    await request(connection, plugins.reviewPlugin, { name: plugin, version }),
  );
  if (warnings.length > 0) print(...warnings);
}

export async function uploadCommand(
  settings: Settings,
  source: string,
  { sha256 }: Readonly<{ sha256?: string }>,
): Promise<void> {
  const connection = await connectionOf(settings);
  async function send(): Promise<plugins.PluginVersion> {
    if (!/^https?:\/\//i.test(source)) {
      if (source !== "-" && isFolder(source))
        throw new RookeryError(
          "invalid",
          `${source} is a folder; run \`rookery plugin build\`, and upload the zip in its dist/`,
        );
      const bundle = (await readInput(source, MAX_BUNDLE_BYTES)).toString("base64");
      return aboutFile(source, () => request(connection, plugins.uploadPlugin, { bundle, sha256 }));
    }
    if (sha256 === undefined) throw new RookeryError("invalid", "give the release's checksum with --sha256");
    return request(connection, plugins.importPlugin, { url: source, sha256 });
  }
  const { plugin, version, status } = await send();
  const key = `${plugin} ${version}`;
  const next = `An admin can approve it in the console, or run \`rookery plugin review ${key}\` and then \`approve\`.`;
  print(
    ...(status === "staged"
      ? [`${key} is staged.`, next]
      : [`${key} was there already, and nothing has changed.`]),
  );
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
  const { compared_with, changes, granted } = review;
  const differences = [
    `Against what ${compared_with ?? ""} was granted:`,
    ...table(changes.map(({ effect, field, text }) => [`  ${effect}`, field, text])),
    `  ${changes.length === 0 ? "the same grant, and " : ""}${review.module_changed ? "another" : "the same"} module`,
  ];
  print(
    printable(
      `${review.plugin} ${review.version} (${review.title}) is ${review.active ? "active" : review.status}.`,
    ),
    `SHA-256: ${review.bundle_sha256}`,
    "It asks for:",
    ...describeGrant(review.requested),
    ...(granted ? ["It was granted:", ...describeGrant(granted)] : []),
    ...(compared_with === null ? [] : differences),
    ...describeWarnings(review),
  );
}

export async function approveCommand(
  settings: Settings,
  key: VersionKey,
  options: Narrowing & Readonly<{ afresh?: boolean }>,
): Promise<void> {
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
  const connection = await connectionOf(settings);
  const start = options.afresh ? (await request(connection, plugins.reviewPlugin, key)).requested : {};
  const given = Object.fromEntries(Object.entries(grant).filter(([, value]) => value !== undefined));
  const input = parse(plugins.approvePlugin.input, {
    ...key,
    grant: { ...start, ...given },
    note: options.note,
  });
  await printActive(connection, await request(connection, plugins.approvePlugin, input));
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
  const connection = await connectionOf(settings);
  await printActive(connection, await request(connection, plugins.rollBackPlugin, input));
}

export async function deleteCommand(
  settings: Settings,
  name: string,
  version: string | undefined,
): Promise<void> {
  const connection = await connectionOf(settings);
  if (version === undefined) await request(connection, plugins.deletePlugin, { name });
  else await request(connection, plugins.deletePluginVersion, { name, version });
  print(`${name}${version === undefined ? "" : ` ${version}`} is deleted.`);
}

export async function keyCommand(settings: Settings): Promise<void> {
  print((await request(await connectionOf(settings), plugins.getPluginKey, {})).public_key);
}
