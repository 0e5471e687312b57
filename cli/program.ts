import type { Command } from "commander";
import { addAgent } from "./definitions/agent.ts";
import { addAuthority } from "./definitions/authority.ts";
import { addBackup } from "./definitions/backup.ts";
import { addClients } from "./definitions/clients.ts";
import { addPlugin } from "./definitions/plugin.ts";
import { addServers } from "./definitions/servers.ts";
import { addSsh } from "./definitions/ssh.ts";

/** Each command is imported when it runs, so that an agent or a client does not load the core. */
export function defineProgram(program: Command): void {
  program.description("Network monitoring for many tenants. Start with `rookery up --demo`.");
  addServers(program.commandsGroup("Run Rookery:"));
  addBackup(program);
  addAgent(program);
  addClients(program.commandsGroup("Use a running Rookery:"));
  addPlugin(program);
  addSsh(program);
  addAuthority(program);
}
