import type { Command, CommanderError } from "commander";
import { examples } from "./help.ts";

function withPlugin(command: Command): Command {
  return command
    .argument("<DIR_OR_ZIP>", "A bundle, a folder with plugin.yaml and plugin.wasm, or a project to build")
    .option("--params <JSON>", "Its parameters, with secrets in the clear", "{}")
    .option("--timeout <DURATION>", "How long a run may take", "10s");
}

/** To Nagios, the usual exit code of 1 would mean WARNING. The cause has gone to standard error. */
function exitAsUnknown({ exitCode, code }: CommanderError): never {
  if (exitCode === 0) process.exit(0);
  const cause = code.replace("commander.", "").replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  const result = { status: "UNKNOWN", summary: `bad command line: ${cause}; --help lists what is accepted` };
  process.stdout.write(`${JSON.stringify(result, null, 2)}\n`);
  process.exit(3);
}

export function addPluginRunning(plugin: Command): void {
  const run = withPlugin(plugin.command("run"))
    .summary("Run a plugin once, in the agents' sandbox")
    .description(
      "Runs a plugin with its manifest's permissions. Prints the result as JSON, and the log to standard error. " +
        "Exits with 0 for OK, 1 for WARNING, 2 for CRITICAL and 3 for UNKNOWN.",
    )
    .addHelpText(
      "after",
      examples("rookery plugin run .", `rookery plugin run check.zip --params '{"host": "192.0.2.7"}'`),
    )
    .exitOverride(exitAsUnknown)
    .action(async (path: string) => (await import("../commands/plugin-run.ts")).runPlugin(path, run.opts()));

  const profile = withPlugin(plugin.command("profile"))
    .summary("Write a plugin's CPU and allocation profiles")
    .description("Runs a plugin several times, and writes cpu.pprof and allocs.pprof for `go tool pprof`.")
    .option("--runs <COUNT>", "How many runs go into each profile, after one that warms up", "10")
    .option("--out <DIR>", "Where to write the profiles", ".")
    .addHelpText("after", examples("rookery plugin profile . --runs 100", "go tool pprof -top cpu.pprof"))
    .action(async (path: string) =>
      (await import("../commands/plugin-profile.ts")).profilePlugin(path, profile.opts()),
    );
}
