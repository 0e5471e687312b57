import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { closedPort } from "./loopback.ts";
import { waitFor } from "./wait.ts";

const run = promisify(execFile);
export const SSHD = "/usr/sbin/sshd";

export async function keygen(path: string, passphrase = ""): Promise<{ private: string; public: string }> {
  await rm(path, { force: true });
  await run("ssh-keygen", ["-q", "-t", "ed25519", "-N", passphrase, "-C", "", "-f", path]);
  return { private: await readFile(path, "utf8"), public: await readFile(`${path}.pub`, "utf8") };
}

export type Sshd = Awaited<ReturnType<typeof prepareSshd>>;

/** Debian's sshd on a loopback port, with files of its own. Without `more`, nobody can sign in. */
export async function prepareSshd(directory: string, more: readonly string[] = []) {
  const [config, hostKey, port] = [
    join(directory, "sshd_config"),
    join(directory, "host_key"),
    await closedPort(),
  ];
  await mkdir(directory);
  // Root's sshd wants it, and only the system's service would make it.
  if (process.getuid?.() === 0) await mkdir("/run/sshd", { recursive: true });
  await keygen(hostKey);
  const settings = [
    ...more,
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${hostKey}`,
    "PidFile none",
    "LogLevel VERBOSE",
    "UsePAM no",
    "StrictModes no",
    "AuthorizedKeysFile none",
    "PasswordAuthentication no",
    "KbdInteractiveAuthentication no",
    "PrintMotd no",
    "PrintLastLog no",
    // A shell that keeps no history in anyone's home.
    "ForceCommand /bin/sh",
    "Match User nobody",
    "  PermitTTY no",
  ];
  await writeFile(config, `${settings.join("\n")}\n`);

  let child: ReturnType<typeof spawn> | undefined;
  const sshd = {
    port,
    config,
    hostKey,
    log: "",
    async start() {
      await sshd.stop();
      const before = sshd.log.length;
      child = spawn(SSHD, ["-D", "-e", "-f", config], { stdio: ["ignore", "ignore", "pipe"] });
      child.stderr!.on("data", (text) => (sshd.log += text));
      await waitFor("sshd to listen", () => sshd.log.includes("Server listening", before));
    },
    async stop() {
      if (child?.kill()) await once(child, "exit");
      child = undefined;
    },
  };
  return sshd;
}
