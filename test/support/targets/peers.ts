import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "@jest/globals";
import { closedPort } from "../../../cli/demo/servers/listeners.ts";
import { waitFor } from "../wait.ts";

export type Peer = Readonly<{ port: number; output: () => string }>;
export type Peers = Readonly<{
  dir: string;
  /** Writes a file into `dir`, and gives its path. */
  file: (name: string, text: string) => string;
  /** Resolves once the program accepts TCP connections on the port that it was given. */
  start: (program: string, args: (port: number) => string[]) => Promise<Peer>;
}>;

async function accepts(port: number): Promise<boolean> {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect");
  socket.destroy();
  return true;
}

/** Runs other people's servers on loopback, for as long as the test file. */
export function peers(): Peers {
  const dir = mkdtempSync(join(tmpdir(), "rookery-peers-"));
  const children: ChildProcess[] = [];
  afterAll(async () => {
    await Promise.all(children.map(async (child) => child.kill("SIGKILL") && (await once(child, "exit"))));
    rmSync(dir, { recursive: true });
  });

  return {
    dir,
    file(name, text) {
      writeFileSync(join(dir, name), text);
      return join(dir, name);
    },
    async start(program, args) {
      const { port } = await closedPort("127.0.0.1");
      const child = spawn(program, args(port), { env: { PATH: `${process.env.PATH}:/usr/sbin` } });
      await once(child, "spawn");
      children.push(child);
      let output = "";
      for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));

      await waitFor(`${program} to listen`, () => child.exitCode !== null || accepts(port));
      if (child.exitCode !== null) throw new Error(`${program} did not start: ${output}`);
      return { port, output: () => output };
    },
  };
}
