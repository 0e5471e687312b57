import { MAX_IMPORT_BYTES, importDevices } from "../../shared/contracts/devices.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { printable } from "../../shared/log.ts";
import type { Settings } from "../../shared/settings.ts";
import { connectionOf } from "../client/connection.ts";
import { print } from "../output.ts";
import { aboutFile, readInput } from "../read-input.ts";

type Options = Readonly<{ dryRun?: boolean; encoding?: string; partition?: string }>;

export async function importCommand(
  settings: Settings,
  file: string,
  { dryRun = false, encoding, partition }: Options,
): Promise<void> {
  const base64 = (await readInput(file, MAX_IMPORT_BYTES)).toString("base64");
  const connection = await connectionOf(settings);
  const { created, updated, unchanged, columns, warnings } = await aboutFile(file, () =>
    request(connection, importDevices, { base64, encoding, partition, dry_run: dryRun }),
  );
  const fields = columns.flatMap(({ field }) => field ?? []);
  print(
    `columns: ${fields.join(", ")}`,
    ...warnings.map((warning) => `warning: ${printable(warning)}`),
    `devices: ${created} created, ${updated} updated, ${unchanged} unchanged`,
    ...(dryRun ? ["A dry run: nothing was changed."] : []),
  );
}
