import { Option, type Command } from "commander";
import { examples } from "./help.ts";

const commands = (): Promise<typeof import("../plugin/commands.ts")> => import("../plugin/commands.ts");

export function addPluginAuthoring(plugin: Command): void {
  plugin
    .command("new")
    .summary("Start a plugin in AssemblyScript")
    .description("Makes a project that builds and runs as it is. The folder's name becomes the plugin's id.")
    .argument("<DIR>", "A folder that is new or empty")
    .addOption(new Option("--template <NAME>", "What it checks").choices(["http", "tcp"]).default("http"))
    .addHelpText(
      "after",
      examples("rookery plugin new queue-depth", "rookery plugin new smtp --template tcp"),
    )
    .action(async (dir: string, { template }: { template: string }) =>
      (await commands()).newCommand(dir, template),
    );

  plugin
    .command("build")
    .summary("Compile a plugin and pack its bundle")
    .description(
      "Compiles src/index.ts, or takes the folder's own plugin.wasm, and writes dist/ID-VERSION.zip with its SHA-256. " +
        "The same files always give the same zip.",
    )
    .argument("[DIR]", "The folder with plugin.yaml", ".")
    .action(async (dir: string) => (await commands()).buildCommand(dir));
}
