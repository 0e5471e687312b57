import { Argument, type Command } from "commander";
import { ROTATION_STEPS, type RotationStep } from "../../shared/contracts/ssh-authority.ts";
import { CONNECTION, settingsOf, withSettings } from "../options.ts";
import { examples } from "./help.ts";

const commands = (): Promise<typeof import("../commands/ssh.ts")> => import("../commands/ssh.ts");

export function addSsh(program: Command): void {
  const ssh = program.command("ssh").description("Manage the SSH CA, host keys and terminal sessions");

  const ca = ssh
    .command("ca")
    .description("Print the tenant's SSH user CA, as sshd's TrustedUserCAKeys takes it")
    .action(async () => (await commands()).caCommand(settingsOf(ca)));

  const rotate = ssh
    .command("rotate-ca")
    .description("Take a step in the CA's rotation: publish, then activate or cancel, then retire")
    .addArgument(new Argument("<STEP>").choices(ROTATION_STEPS))
    .option("--force", "Retire a key whose certificates have not all expired")
    .action(async (step: RotationStep) =>
      (await commands()).rotateCommand(settingsOf(rotate), step, rotate.opts()),
    );

  const hostKeys = ssh
    .command("host-keys")
    .description("List the host keys that wait for review")
    .option("--all", "Also those that are trusted or revoked")
    .action(async () => (await commands()).hostKeysCommand(settingsOf(hostKeys), hostKeys.opts()));

  const importing = ssh
    .command("import-host-keys")
    .description("Trust the keys of a known_hosts file")
    .argument("<FILE>", "Or - for standard input")
    .option("--partition <NAME>", "The partition of its hosts", "default")
    .addHelpText("after", examples("rookery ssh import-host-keys ~/.ssh/known_hosts"))
    .action(async (file: string) =>
      (await commands()).importCommand(settingsOf(importing), file, importing.opts()),
    );

  const accept = ssh
    .command("accept-host-key")
    .description("Trust a key that was refused, in place of those that its host had")
    .argument("<ID>")
    .action(async (id: string) => (await commands()).acceptCommand(settingsOf(accept), id));

  const sessions = ssh
    .command("sessions")
    .description("List the terminals that are open")
    .action(async () => (await commands()).sessionsCommand(settingsOf(sessions)));

  const end = ssh
    .command("end")
    .description("End a terminal session")
    .argument("<ID>")
    .action(async (id: string) => (await commands()).endCommand(settingsOf(end), id));

  for (const command of [ca, rotate, hostKeys, importing, accept, sessions, end])
    withSettings(command, CONNECTION);
}
