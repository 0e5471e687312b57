import type { Command } from "commander";
import { addPluginAuthoring } from "./plugin-authoring.ts";
import { addPluginPublishing } from "./plugin-publishing.ts";
import { addPluginRunning } from "./plugin-running.ts";

export function addPlugin(program: Command): void {
  const plugin = program.command("plugin").description("Write, try and publish custom checks");
  addPluginAuthoring(plugin.commandsGroup("Without a cluster:"));
  addPluginRunning(plugin);
  addPluginPublishing(plugin.commandsGroup("With a running Rookery:"));
}
