import type { Command } from "commander";
import { COLLECTING, LOGGING, SVID, general, givenSettings, settingsOf, withSettings } from "../options.ts";
import { examples } from "./help.ts";

const RUNNING = [
  "agentUrl",
  "agentProxy",
  "agentCapacity",
  "spoolLimitMb",
  "pluginMemoryMb",
  "pluginKey",
  "remoteAccess",
] as const;

/** The commands for an agent's own machine, which are all that its bundle has. Returns their parent. */
export function addAgentMachine(program: Command): Command {
  const agent = program.command("agent").description("Enrol and run an agent");

  const install = agent
    .command("install")
    .summary("Enrol this machine, and run the agent as a systemd service")
    .description(
      "Copies the agent's bundle to /opt/rookery-agent, enrols, and starts the service rookery-agent. " +
        "Without a package it upgrades the agent or changes its settings, and keeps its identity.",
    )
    .argument("[PACKAGE]", "The tar.gz from `agent package` or the console")
    .option("--root <DIR>", "Install into the system under this directory, and start nothing")
    .addHelpText("after", examples("sudo ./rookery-agent/bin/rookery agent install edge-1.tar.gz"))
    .action(async (file: string | undefined) =>
      (await import("../commands/agent-install.ts")).installCommand(settingsOf(install), {
        file,
        root: install.opts<{ root?: string }>().root,
        variables: givenSettings(install),
      }),
    );
  withSettings(install, general(...RUNNING, "logLevel"), COLLECTING, SVID);

  const enroll = agent
    .command("enroll")
    .description("Trade an edge package for this agent's identity, which is kept in the data directory")
    .argument("<PACKAGE>", "The tar.gz from `agent package` or the console")
    .action(async (file: string) =>
      (await import("../commands/agent-enroll.ts")).enrollCommand(settingsOf(enroll), file),
    );
  withSettings(enroll, general("dataDir", "agentUrl", "agentProxy"));

  const run = agent
    .command("run")
    .description("Connect to a poller, run the checks that it deals, and collect flows and logs")
    .action(async () => (await import("../commands/agent.ts")).runCommand(settingsOf(run)));
  withSettings(run, general("dataDir", ...RUNNING), COLLECTING, SVID, LOGGING);

  for (const option of [install, enroll, run].flatMap(({ options }) => options)) {
    if (option.attributeName() !== "agentUrl") continue;
    option.description = "Pollers' addresses to use instead of those in the edge package";
  }
  return agent;
}
