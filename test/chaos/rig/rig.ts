import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { LOOPBACK } from "../../../cli/embedded/ports.ts";
import type { Action, InputOf, OutputOf } from "../../../shared/contracts/action.ts";
import { createEdgePackage, downloadEdgePackage } from "../../../shared/contracts/agents.ts";
import type { ServiceName } from "../../../shared/contracts/catalogue.ts";
import { getCluster, type Cluster } from "../../../shared/contracts/cluster.ts";
import { codeOf } from "../../../shared/contracts/errors.ts";
import { request, send, type ClientOptions } from "../../../shared/contracts/http-client.ts";
import { PACKAGE_ROOT } from "../../../shared/package-root.ts";
import { PATIENCE_MS, waitFor } from "../../support/wait.ts";
import { startDatabase, type Database } from "./database.ts";
import { Member } from "./member.ts";
import { prepareNatsCluster, reservePort, type NatsCluster } from "./nats-cluster.ts";
import { unsettledIn } from "./settled.ts";
import { NO_COLLECTORS } from "../../support/process.ts";

const LAUNCHER = join(PACKAGE_ROOT, "bin/rookery.js");

/** The services of each node, by its name. */
export type Layout = Readonly<Record<string, readonly ServiceName[]>>;
type Engines = Readonly<{ nats: NatsCluster; postgres: Database; clickhouse: Database }>;

/** The built product as separate processes: three NATS servers, both databases, nodes and agents. */
export class Rig {
  /** Holds every process's data, and its output as `NAME.log`. */
  readonly directory: string;
  readonly nodes: Member[] = [];
  readonly agents: Member[] = [];
  readonly pollerUrls: string[] = [];
  readonly #layout: Layout;
  readonly #apiKey = randomBytes(24).toString("hex");
  readonly #apis: Readonly<{ node: Member; url: string }>[] = [];
  readonly #stopSteps: (() => Promise<unknown>)[] = [];
  #engines: Engines | undefined;
  #turn = 0;

  constructor(directory: string, layout: Layout) {
    this.directory = directory;
    this.#layout = layout;
  }

  get engines(): Engines {
    if (!this.#engines) throw new Error("the engines have not started");
    return this.#engines;
  }

  get members(): Member[] {
    return [...(this.#engines?.nats.servers ?? []), ...this.nodes, ...this.agents];
  }

  member(name: string | null | undefined): Member {
    const found = this.members.find((each) => each.name === name);
    if (!found) throw new Error(`the rig has no process named ${String(name)}`);
    return found;
  }

  async start(): Promise<void> {
    const nats = await prepareNatsCluster(this.directory);
    this.#stopSteps.push(() => Promise.all(nats.servers.map((server) => server.end())));
    const database = async (name: "postgres" | "clickhouse"): Promise<Database> => {
      const started = await startDatabase(this.directory, name);
      this.#stopSteps.push(started.stop);
      return started;
    };
    const [postgres, clickhouse] = await Promise.all([
      database("postgres"),
      database("clickhouse"),
      ...nats.servers.map((server) => server.start()),
    ]);
    this.#engines = { nats, postgres, clickhouse };

    const encryptionKey = randomBytes(32).toString("hex");
    for (const [name, services] of Object.entries(this.#layout))
      await this.#addNode(name, services, encryptionKey);
    // The first fills the compile cache for the others.
    const [first, ...others] = this.nodes;
    await first?.start();
    await Promise.all(others.map((node) => node.start()));
  }

  async stop(): Promise<void> {
    await Promise.all([...this.nodes, ...this.agents].map((member) => member.end()));
    await Promise.all(this.#stopSteps.splice(0).map((step) => step()));
  }

  /** Enrols and runs an agent with the commands that a user types. */
  async addAgent(
    name: string,
    partition = "default",
    urls = this.pollerUrls,
    flowPort?: number,
  ): Promise<Member> {
    const { id } = await this.call(createEdgePackage, { name, partition });
    const file = join(this.directory, `${name}.tar.gz`);
    await writeFile(file, await (await send(this.#nextApi(), downloadEdgePackage, { id })).bytes());

    const env = {
      ...this.#commonSettings(),
      ROOKERY_DATA_DIR: join(this.directory, name),
      ROOKERY_AGENT_URL: urls.join(","),
      ...NO_COLLECTORS,
      ...(flowPort && { ROOKERY_FLOW_LISTEN: `127.0.0.1:${flowPort}` }),
    };
    await promisify(execFile)(process.execPath, [LAUNCHER, "agent", "enroll", file], { env });
    const agent = this.#rookery(name, ["agent", "run"], env, /is connected/);
    this.agents.push(agent);
    await agent.start();
    return agent;
  }

  /** As through a load balancer: the api nodes take turns, and only a refused connection is tried again. */
  async call<A extends Action>(contract: A, input: InputOf<A>): Promise<OutputOf<A>> {
    return request(this.#nextApi(), contract, input).catch((error: unknown) => {
      if (!wasRefused(error)) throw error;
      return request(this.#nextApi(), contract, input);
    });
  }

  /** Waits for a service graph in which `lacking` finds nothing, and says what it last found if none comes. */
  graphWhere(what: string, lacking: (graph: Cluster) => readonly string[]): Promise<Cluster> {
    const probe = async (): Promise<Cluster> => {
      const graph = await this.call(getCluster, {});
      const found = lacking(graph);
      if (found.length > 0) throw new Error(found.join("; "));
      return graph;
    };
    return waitFor(what, probe);
  }

  /** Waits until the nodes that are up, and no others, serve and have shared the shards evenly. */
  settled(): Promise<Cluster> {
    return this.graphWhere("the cluster to settle", (graph) =>
      unsettledIn(
        graph,
        this.nodes.filter(({ isUp }) => isUp).map(({ name }) => name),
      ),
    );
  }

  #nextApi(): ClientOptions {
    const up = this.#apis.filter(({ node }) => node.isUp);
    const url = up[this.#turn++ % up.length]?.url;
    if (url === undefined) throw new Error("no api node is up");
    return { url, apiKey: this.#apiKey, signal: AbortSignal.timeout(PATIENCE_MS) };
  }

  async #addNode(name: string, services: readonly ServiceName[], encryptionKey: string): Promise<void> {
    const { nats, postgres, clickhouse } = this.engines;
    const listen = `${LOOPBACK}:${await reservePort()}`;
    const agentListen = `${LOOPBACK}:${await reservePort()}`;
    const env = {
      ...this.#commonSettings(),
      ROOKERY_NATS_URL: nats.url,
      ROOKERY_POSTGRES_URL: postgres.url,
      ROOKERY_CLICKHOUSE_URL: clickhouse.url,
      ROOKERY_ENCRYPTION_KEY: encryptionKey,
      ROOKERY_BOOTSTRAP_API_KEY: this.#apiKey,
      ROOKERY_LISTEN: listen,
      ROOKERY_AGENT_LISTEN: agentListen,
      ROOKERY_ENGINE_WAIT: "2m",
      ROOKERY_EGRESS_ALLOW: "127.0.0.0/8",
    };
    const args = ["node", "--node-id", name, "--services", services.join(",")];
    const node = this.#rookery(name, args, env, /is ready/);
    this.nodes.push(node);
    if (services.includes("api")) this.#apis.push({ node, url: `http://${listen}` });
    if (services.includes("poller")) this.pollerUrls.push(`https://${agentListen}`);
  }

  #commonSettings(): NodeJS.ProcessEnv {
    return {
      NODE_COMPILE_CACHE: join(this.directory, "compile-cache"),
      ROOKERY_LOG_FORMAT: "text",
      ROOKERY_LOG_LEVEL: process.env.ROOKERY_LOG_LEVEL ?? "info",
    };
  }

  #rookery(name: string, args: readonly string[], env: NodeJS.ProcessEnv, ready: RegExp): Member {
    const command = process.execPath;
    return new Member({ name, command, args: [LAUNCHER, ...args], env, ready, logDirectory: this.directory });
  }
}

function wasRefused(error: unknown): boolean {
  return error instanceof Error && (codeOf(error) === "ECONNREFUSED" || wasRefused(error.cause));
}
