import type { Command } from "commander";
import { CONNECTION, settingsOf, withSettings } from "../options.ts";

export function addIntegrations(program: Command): void {
  const run = program
    .command("integrations")
    .description("Read NetBox, Proxmox VE and other systems now")
    .command("run")
    .summary("Run an integration now, and show what it changed")
    .description("Runs an integration now. Exits with 1 unless the run completes. Ctrl-C leaves it running.")
    .argument("<NAME>", "Of the integration")
    .option("--no-wait", "Return once the run is queued")
    .action(async (name: string) =>
      (await import("../commands/integrations.ts")).runCommand(settingsOf(run), name, run.opts()),
    );
  withSettings(run, CONNECTION);
}
