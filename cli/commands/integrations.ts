import { RookeryError } from "../../shared/contracts/errors.ts";
import { request } from "../../shared/contracts/http-client.ts";
import { getIntegrationRun, runIntegration } from "../../shared/contracts/integrations.ts";
import { printable } from "../../shared/log.ts";
import { pause } from "../../shared/loops.ts";
import type { Settings } from "../../shared/settings.ts";
import { connectionOf } from "../client/connection.ts";
import { print } from "../output.ts";

const LOOK_EVERY_MS = 500;

export async function runCommand(
  settings: Settings,
  name: string,
  options: Readonly<{ wait: boolean }>,
): Promise<void> {
  const connection = await connectionOf(settings);
  let run = await request(connection, runIntegration, { name });
  print(`Reading ${name} in run ${run.id}.`);
  if (!options.wait) return;
  while (run.finished_at === null) {
    await pause(LOOK_EVERY_MS);
    run = await request(connection, getIntegrationRun, { id: run.id });
  }

  const { status, reason, counts, warnings } = run;
  for (const [count, value] of Object.entries(counts)) print(`${count}: ${value}`);
  for (const warning of warnings) if (warning !== reason) print(`warning: ${printable(warning)}`);
  if (status !== "completed")
    throw new RookeryError("unavailable", `the run ended as ${status}: ${printable(reason ?? "")}`);
}
