import { randomBytes } from "node:crypto";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { savedUrl } from "../../cli/embedded/engines.ts";
import { Api } from "./api.ts";
import type { FreshEngines } from "./engines.ts";
import { Command, rookery, type Env } from "./process.ts";
import { witness } from "./secrets/witness.ts";

export const FREE_PORTS = { ROOKERY_LISTEN: "127.0.0.1:0", ROOKERY_AGENT_LISTEN: "127.0.0.1:0" };

/** What a `rookery node` needs to join a cluster on these engines. */
export function nodeSettings({ natsUrl, postgresUrl, clickhouseUrl }: FreshEngines, apiKey: string): Env {
  return {
    ...FREE_PORTS,
    ROOKERY_NATS_URL: natsUrl,
    ROOKERY_POSTGRES_URL: postgresUrl,
    ROOKERY_CLICKHOUSE_URL: clickhouseUrl,
    ROOKERY_ENCRYPTION_KEY: "ab".repeat(32),
    ROOKERY_BOOTSTRAP_API_KEY: apiKey,
  };
}

/** A `rookery node` with every service, and a client with its first key. */
export async function startWholeNode(engines: FreshEngines, apiKey: string, env: Env = {}) {
  const node = new Command(["node"], { ...nodeSettings(engines, apiKey), ...env });
  await node.prints(/is ready/);
  return { node, admin: new Api(/http:\/\/[\d.:]+/.exec(node.stdout)![0]).withKey(apiKey) };
}

export function temporaryDirectory(): Promise<string> {
  return mkdtemp(join(tmpdir(), "rookery-"));
}

export function removeDirectory(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true });
}

export type Up = Awaited<ReturnType<typeof startUp>>;

/** `rookery up` on free ports. Without ROOKERY_DATA_DIR in `env` it has a directory that `stop` removes. */
export async function startUp(args: readonly string[] = [], env: Env = {}) {
  const dataDir = env.ROOKERY_DATA_DIR ?? (await temporaryDirectory());
  const apiKey = env.ROOKERY_BOOTSTRAP_API_KEY ?? randomBytes(24).toString("hex");
  const settings = { ...FREE_PORTS, ROOKERY_DATA_DIR: dataDir, ROOKERY_BOOTSTRAP_API_KEY: apiKey, ...env };
  const command = new Command(["up", ...args], settings);
  const [, url = ""] = await command.prints(/Console: +(\S+)\n(?:.+\n)*\n/);

  witness?.agentDirectories.push(join(dataDir, "agents"));
  return {
    url,
    apiKey,
    dataDir,
    command,
    adminPassword: /Password: +(\S+)/.exec(command.stdout)?.[1] ?? "",
    api: new Api(url).withKey(apiKey),
    async stop() {
      await command.stop();
      if (env.ROOKERY_DATA_DIR === undefined) await removeDirectory(dataDir);
    },
  };
}

/** The engines that `up` has started for itself. */
export async function enginesOf({ dataDir }: Up): Promise<Omit<FreshEngines, "drop">> {
  const ofNats = async (file: string) =>
    JSON.parse(await readFile(join(dataDir, "engines/nats", file), "utf8"));
  const [{ port }, { authorization }] = [await ofNats("access.json"), await ofNats("nats.conf")];
  return {
    natsUrl: `nats://${authorization.user}:${authorization.password}@127.0.0.1:${port}`,
    postgresUrl: (await savedUrl(dataDir, "postgres"))!,
    clickhouseUrl: (await savedUrl(dataDir, "clickhouse"))!,
  };
}

export type TestAgent = Awaited<ReturnType<typeof startAgent>>;

/** Enrols and runs an agent with the commands that a user types, and waits until it is connected. */
export async function startAgent(api: Api, name: string, partition = "default", env: Env = {}) {
  const dataDir = await temporaryDirectory();
  const { id } = await api.post("/api/edge-packages", { name, partition });
  const file = join(dataDir, "package.tar.gz");
  await writeFile(file, await api.get(`/api/edge-packages/${id}/download`));
  const enrolled = await rookery(["agent", "enroll", file, "--data-dir", dataDir], env);
  if (enrolled.code !== 0) throw new Error(enrolled.stderr);

  witness?.agentDirectories.push(dataDir);
  const command = new Command(["agent", "run", "--data-dir", dataDir], env);
  await command.prints(/is connected/);
  return {
    command,
    dataDir,
    file,
    packageId: id as string,
    async stop() {
      command.signal("SIGCONT");
      await command.stop();
      await removeDirectory(dataDir);
    },
  };
}
