import type { Command } from "commander";
import {
  AGENTS,
  COLLECTING,
  ENGINES,
  LISTENERS,
  LOGGING,
  OUTBOUND,
  SECRETS,
  SPIFFE,
  STORAGE,
  TERMINALS,
  general,
  settingsOf,
  withSettings,
} from "../options.ts";
import { examples } from "./help.ts";

export function addServers(program: Command): void {
  const up = program
    .command("up")
    .summary("Run every service, the console and one agent")
    .description("Runs every service, the console and one agent. Each engine without a URL runs embedded.")
    .option("--demo", "Add a simulated site on loopback, with three agents in two partitions")
    .option("-f, --file <FILE>", "Apply this configuration document at start")
    .option("--rotate-key", "Replace the generated encryption key, and seal every secret again")
    .addHelpText("after", examples("rookery up --demo", "rookery up -f checks.yaml --listen 0.0.0.0:4800"))
    .action(async () => (await import("../commands/up.ts")).up(settingsOf(up), up.opts()));
  const own = general(
    "dataDir",
    "nodeId",
    "natsBinary",
    "agentCapacity",
    "spoolLimitMb",
    "pluginMemoryMb",
    "remoteAccess",
    "geoipFiles",
  );
  withSettings(
    up,
    own,
    LISTENERS,
    COLLECTING,
    AGENTS,
    ENGINES,
    STORAGE,
    SECRETS,
    OUTBOUND,
    TERMINALS,
    LOGGING,
  );

  const engines = program
    .command("engines")
    .summary("Run only the embedded engines")
    .description("Runs NATS, PostgreSQL and ClickHouse on loopback, and prints the settings that nodes need.")
    .addHelpText("after", examples("rookery engines > cluster.env"))
    .action(async () => (await import("../commands/engines.ts")).engines(settingsOf(engines)));
  withSettings(engines, general("dataDir", "natsBinary", "encryptionKey"), LOGGING);

  const node = program
    .command("node")
    .summary("Run one node of a cluster")
    .description("Runs some of the services. It needs the three engines' URLs and the encryption key.")
    .option("--services <NAMES>", "Separated by commas; all unless set")
    .addHelpText(
      "after",
      examples("rookery node --services api,identity,registry", "rookery node --services poller"),
    )
    .action(async () => (await import("../commands/node.ts")).node(settingsOf(node), node.opts()));
  withSettings(
    node,
    general("nodeId", "dataDir", "engineWait", "healthListen", "geoipFiles"),
    LISTENERS,
    AGENTS,
    SPIFFE,
    ENGINES,
    STORAGE,
    SECRETS,
    OUTBOUND,
    TERMINALS,
    LOGGING,
  );

  const migrate = program
    .command("migrate")
    .summary("Bring the databases up to date")
    .description(
      "Brings PostgreSQL and ClickHouse up to date, as every start does. One without a URL is the embedded one.",
    )
    .option("--dry-run", "List what is pending, and change nothing")
    .action(async () =>
      (await import("../commands/migrate.ts")).migrateCommand(settingsOf(migrate), migrate.opts()),
    );
  withSettings(
    migrate,
    general("dataDir", "postgresUrl", "clickhouseUrl", "clickhouseCluster", "engineWait"),
    LOGGING,
  );
}
