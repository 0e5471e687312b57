import { Command, Option } from "commander";
import { RookeryError, codeOf } from "../shared/contracts/errors.ts";
import { printable } from "../shared/log.ts";
import { VERSION } from "../shared/package-root.ts";
import {
  CONNECTION,
  ENGINES,
  LISTENERS,
  LOGGING,
  OUTBOUND,
  SECRETS,
  STORAGE,
  general,
  settingsOf,
  withSettings,
} from "./options.ts";

// Each command is imported when it runs, so that an agent or a client does not load the core.

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

function formats(...names: [string, ...string[]]): Option {
  return new Option("--format <FORMAT>", "How to print it").choices(names).default(names[0]);
}

function addServers(program: Command): void {
  const up = program
    .command("up")
    .summary("Run every service, the console and one agent")
    .description("Runs every service, the console and one agent. Each engine without a URL runs embedded.")
    .option("--demo", "Add a simulated site on loopback, with three agents in two partitions")
    .option("-f, --file <FILE>", "Apply this configuration document at start")
    .option("--rotate-key", "Replace the generated encryption key, and seal every secret again")
    .addHelpText("after", examples("rookery up --demo", "rookery up -f checks.yaml --listen 0.0.0.0:4800"))
    .action(async () => (await import("./commands/up.ts")).up(settingsOf(up), up.opts()));
  const own = general("dataDir", "nodeId", "natsBinary", "agentCapacity");
  withSettings(up, own, LISTENERS, ENGINES, STORAGE, SECRETS, OUTBOUND, LOGGING);

  const engines = program
    .command("engines")
    .summary("Run only the embedded engines")
    .description("Runs NATS, PostgreSQL and ClickHouse on loopback, and prints the settings that nodes need.")
    .addHelpText("after", examples("rookery engines > cluster.env"))
    .action(async () => (await import("./commands/engines.ts")).engines(settingsOf(engines)));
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
    .action(async () => (await import("./commands/node.ts")).node(settingsOf(node), node.opts()));
  withSettings(
    node,
    general("nodeId", "dataDir", "engineWait"),
    LISTENERS,
    ENGINES,
    STORAGE,
    SECRETS,
    OUTBOUND,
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
      (await import("./commands/migrate.ts")).migrateCommand(settingsOf(migrate), migrate.opts()),
    );
  withSettings(migrate, general("dataDir", "postgresUrl", "clickhouseUrl"), LOGGING);
}

function addAgent(program: Command): void {
  const agent = program.command("agent").description("Enrol and run an agent");
  const otherUrls = "Pollers' addresses to use instead of those in the edge package";

  const pack = agent
    .command("package")
    .description("Create and download the edge package with which one agent enrols")
    .argument("<NAME>", "The agent's name")
    .option("--partition <NAME>", "Where it probes; default unless set")
    .option("--ttl <DURATION>", "How long the package can be used; 15m unless set")
    .option("-o, --output <FILE>", "NAME.tar.gz unless set")
    .addHelpText("after", examples("rookery agent package edge-1 --partition branch"))
    .action(async (name: string) =>
      (await import("./commands/edge-package.ts")).packageCommand(settingsOf(pack), name, pack.opts()),
    );
  withSettings(pack, CONNECTION);

  const enroll = agent
    .command("enroll")
    .description("Trade an edge package for this agent's identity, which is kept in the data directory")
    .argument("<PACKAGE>", "The tar.gz from `agent package` or the console")
    .action(async (file: string) =>
      (await import("./commands/agent.ts")).enrollCommand(settingsOf(enroll), file),
    );
  withSettings(enroll, general("dataDir", "agentUrl", "agentProxy"));

  const run = agent
    .command("run")
    .description("Connect to a poller, and run the checks that it deals")
    .action(async () => (await import("./commands/agent.ts")).runCommand(settingsOf(run)));
  withSettings(run, general("dataDir", "agentUrl", "agentProxy", "agentCapacity"), LOGGING);

  for (const option of [...enroll.options, ...run.options]) {
    if (option.attributeName() === "agentUrl") option.description = otherUrls;
  }
}

function addClients(program: Command): void {
  const apply = program
    .command("apply")
    .summary("Create or update what a document lists")
    .description(
      "Creates or updates, by name, what a YAML or JSON document lists. ${NAME} comes from the environment.",
    )
    .requiredOption("-f, --file <FILE>", "The document, or - for standard input")
    .option("--dry-run", "Say what would change, and change nothing")
    .option("--prune", "Delete what the document leaves out, of the kinds that it has")
    .addHelpText(
      "after",
      examples("rookery apply -f checks.yaml --dry-run", "rookery apply -f checks.yaml --prune"),
    )
    .action(async () => (await import("./commands/apply.ts")).apply(settingsOf(apply), apply.opts()));

  const dump = program
    .command("export")
    .description("Print the configuration as a document, without secrets")
    .addOption(formats("yaml", "json"))
    .action(async () => (await import("./commands/export.ts")).exportCommand(settingsOf(dump), dump.opts()));

  const importing = program
    .command("devices")
    .description("Work with the inventory")
    .command("import")
    .description("Create or update devices from a CSV file: all of its rows, or none if any is bad")
    .argument("<FILE>", "The file, or - for standard input")
    .option("--dry-run", "Say what would change, and change nothing")
    .option("--encoding <NAME>", "The code page, such as cp850, unless it is Unicode or Windows-1252")
    .option("--partition <NAME>", "For rows that name none")
    .addHelpText("after", examples("rookery devices import devices.csv --dry-run"))
    .action(async (file: string) =>
      (await import("./commands/devices.ts")).importCommand(settingsOf(importing), file, importing.opts()),
    );
  withSettings(importing, CONNECTION);

  const status = program
    .command("status")
    .summary("Show the cluster, its agents and its checks")
    .description(
      "Shows the cluster, its agents and its checks. Exits with 1 if a service or an engine is down.",
    )
    .addOption(formats("table", "json"))
    .action(async () => (await import("./commands/status.ts")).status(settingsOf(status), status.opts()));

  const query = program
    .command("query")
    .summary("Run an SRQL query")
    .description("Runs an SRQL query. It prints 100 rows unless `limit:` or --all asks for more.")
    .argument("<SRQL>", "The query, in quotes")
    .addOption(formats("table", "json", "csv"))
    .option("--all", "Print every page")
    .addHelpText(
      "after",
      examples("rookery query 'in:checks status:CRITICAL'", "rookery query 'in:devices' --all --format csv"),
    )
    .action(async (text: string) =>
      (await import("./commands/query.ts")).query(settingsOf(query), text, query.opts()),
    );

  const reset = program
    .command("reset-password")
    .description("Give a user a new, generated password")
    .argument("[USERNAME]", "The user", "admin")
    .action(async (name: string) =>
      (await import("./commands/reset-password.ts")).resetPassword(settingsOf(reset), name),
    );

  for (const command of [apply, dump, status, query, reset]) withSettings(command, CONNECTION);
}

/** Commander repeats what it does not understand, and a mistyped flag may carry a secret. */
function withoutValues(complaint: string): string {
  return complaint.replace(/('--?[\w-]+)=.*'/g, "$1'").replace(/:\/\/\S*@/g, "://");
}

function describeFailure(error: unknown): string {
  if (!(error instanceof RookeryError))
    return `an internal error: ${error instanceof Error ? (error.stack ?? "") : String(error)}`;
  return error.message.split("\n").map(printable).join("\n  ");
}

export async function runProgram(argv: readonly string[]): Promise<void> {
  const program = new Command("rookery")
    .description("Network monitoring for many tenants. Start with `rookery up --demo`.")
    .version(VERSION)
    .configureOutput({ outputError: (text, write) => write(withoutValues(text)) })
    .showHelpAfterError("(--help lists what is accepted)");
  addServers(program.commandsGroup("Run Rookery:"));
  addAgent(program);
  addClients(program.commandsGroup("Use a running Rookery:"));

  // A reader that has had enough, as `head` has, is no error.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on("error", (error) => {
      if (codeOf(error) !== "EPIPE" && codeOf(error) !== "EIO") throw error;
    });
  }
  try {
    await program.parseAsync(argv);
  } catch (error) {
    process.stderr.write(`rookery: ${describeFailure(error)}\n`);
    process.exitCode = 1;
  }
  // A client of an engine that is gone may still hold a timer, so the process does not wait to run dry.
  process.stdout.write("", () => process.stderr.write("", () => process.exit()));
}
