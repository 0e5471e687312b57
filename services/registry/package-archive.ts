import { createTarGzip } from "nanotar";
import type { EdgePackage } from "../../shared/contracts/agents.ts";
import { PACKAGE_FILE, type Enrollment } from "../../shared/enrollment.ts";
import { installCommands } from "../../shared/install-commands.ts";

export function fileNameOf({ name }: EdgePackage): string {
  return `${name}.tar.gz`;
}

function instructionsFor(about: EdgePackage, { urls }: Enrollment): string {
  const { name, partition, expires_at } = about;
  const { install, by_hand } = installCommands(fileNameOf(about));
  return `This package enrols the Rookery agent "${name}" in the partition "${partition}".
It works once, until ${expires_at}. Until then, keep it as you would a password.

Copy it and the agent's bundle to a machine in the network to be monitored. There, these
enrol the agent and start it as a systemd service:

  ${install.join("\n  ")}

Or by hand, without root or systemd:

  ${by_hand.join("\n  ")}

Only its collectors listen, on loopback unless you say otherwise. The agent dials out to: ${urls.join(", ")}
Add --agent-url for another address, or --agent-proxy for an HTTP proxy.
`;
}

/** The tar.gz, in Base64. */
export async function toArchive(about: EdgePackage, enrollment: Enrollment): Promise<string> {
  const archive = await createTarGzip([
    { name: PACKAGE_FILE, data: `${JSON.stringify(enrollment, null, 2)}\n`, attrs: { mode: "600" } },
    { name: "README.txt", data: instructionsFor(about, enrollment), attrs: { mode: "644" } },
  ]);
  return Buffer.from(archive).toString("base64");
}
