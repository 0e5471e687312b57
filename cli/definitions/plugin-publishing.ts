import type { Command } from "commander";
import { CONNECTION, settingsOf, withSettings } from "../options.ts";
import { examples, formats } from "./help.ts";

const commands = (): Promise<typeof import("../commands/plugin-publishing.ts")> =>
  import("../commands/plugin-publishing.ts");

export function addPluginPublishing(plugin: Command): void {
  const upload = plugin
    .command("upload")
    .description("Stage a bundle for an admin's approval")
    .argument("<ZIP_OR_URL>", "A file from `plugin build`, or a release's URL, which the core downloads")
    .option("--sha256 <HEX>", "The bundle's checksum; a URL needs it")
    .addHelpText("after", examples("rookery plugin upload queue-depth/dist/queue-depth-0.1.0.zip"))
    .action(async (source: string) =>
      (await commands()).uploadCommand(settingsOf(upload), source, upload.opts()),
    );

  const list = plugin
    .command("list")
    .description("List the plugins, or the versions of one")
    .argument("[ID]", "A plugin")
    .addOption(formats("table", "json"))
    .action(async (name: string | undefined) =>
      (await commands()).listCommand(settingsOf(list), name, list.opts()),
    );

  const ofVersion = (name: string, description: string): Command =>
    plugin
      .command(name)
      .description(description)
      .argument("<ID>", "The plugin")
      .argument("<VERSION>", "Its version");

  const review = ofVersion(
    "review",
    "Show what a version asks for, and how that differs from the last",
  ).action(async (name: string, version: string) =>
    (await commands()).reviewCommand(settingsOf(review), { name, version }),
  );

  const approve = ofVersion("approve", "Sign a version, and make it the one that checks run")
    .option("--capabilities <NAMES>", "Grant only these, separated by commas")
    .option("--domains <NAMES>", "Allow only these; '' allows none")
    .option("--networks <CIDRS>", "Likewise")
    .option("--ports <PORTS>", "Likewise")
    .option("--memory-mb <MIB>", "Less memory than it asks for")
    .option("--cpu-ms <MS>", "Less CPU time for each run")
    .option("--connections <COUNT>", "Fewer open at once")
    .option("--afresh", "Start from what it asks for, and not from its last grant")
    .option("--note <TEXT>", "For the audit log")
    .addHelpText(
      "after",
      examples("rookery plugin approve queue-depth 0.1.0 --networks 10.1.0.0/16 --ports 443"),
    )
    .action(async (name: string, version: string) =>
      (await commands()).approveCommand(settingsOf(approve), { name, version }, approve.opts()),
    );

  const revoke = ofVersion("revoke", "Refuse a version for good, and stop its runs")
    .option("--note <TEXT>", "For the audit log")
    .action(async (name: string, version: string) =>
      (await commands()).revokeCommand(settingsOf(revoke), { name, version }, revoke.opts()),
    );

  const rollback = plugin
    .command("rollback")
    .description("Make an earlier approved version the active one")
    .argument("<ID>", "The plugin")
    .argument("[VERSION]", "The one before the active one unless set")
    .action(async (name: string, version: string | undefined) =>
      (await commands()).rollbackCommand(settingsOf(rollback), { name, version }),
    );

  const remove = plugin
    .command("delete")
    .description("Delete a plugin that no check uses, or one version that is not active")
    .argument("<ID>", "The plugin")
    .argument("[VERSION]", "All of them unless set")
    .action(async (name: string, version: string | undefined) =>
      (await commands()).deleteCommand(settingsOf(remove), name, version),
    );

  const key = plugin
    .command("key")
    .description("Print the public key with which approvals are signed")
    .action(async () => (await commands()).keyCommand(settingsOf(key)));

  for (const command of [upload, list, review, approve, revoke, rollback, remove, key])
    withSettings(command, CONNECTION);
}
