import type { Command } from "commander";
import { CONNECTION, settingsOf, withSettings } from "../options.ts";
import { addDiscovery } from "./discovery.ts";
import { addIntegrations } from "./integrations.ts";
import { addReport } from "./report.ts";
import { examples, formats } from "./help.ts";

export function addClients(program: Command): void {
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
    .action(async () => (await import("../commands/apply.ts")).apply(settingsOf(apply), apply.opts()));

  const dump = program
    .command("export")
    .description("Print the configuration as a document, without secrets")
    .addOption(formats("yaml", "json"))
    .action(async () => (await import("../commands/export.ts")).exportCommand(settingsOf(dump), dump.opts()));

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
      (await import("../commands/devices.ts")).importCommand(settingsOf(importing), file, importing.opts()),
    );
  withSettings(importing, CONNECTION);
  addDiscovery(program);
  addIntegrations(program);

  const status = program
    .command("status")
    .summary("Show the cluster, its agents and its checks")
    .description(
      "Shows the cluster, its agents and its checks. Exits with 1 if a service or an engine is down.",
    )
    .addOption(formats("table", "json"))
    .action(async () => (await import("../commands/status.ts")).status(settingsOf(status), status.opts()));

  const orders = [
    ["drain", "Move a node's shards, agents and calls to the other nodes"],
    ["resume", "Let a drained node take its share of the work again"],
  ] as const;
  for (const [order, description] of orders) {
    const command = program
      .command(order)
      .description(description)
      .argument("<NODE>", "As `rookery status` names it")
      .option("--no-wait", "Return once the order is given")
      .action(async (id: string) =>
        (await import("../commands/drain.ts")).orderNode(settingsOf(command), order, id, command.opts()),
      );
    withSettings(command, CONNECTION);
  }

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
      (await import("../commands/query.ts")).query(settingsOf(query), text, query.opts()),
    );

  addReport(program);

  const ask = program
    .command("ask")
    .summary("Ask the assistant a question")
    .description(
      "Asks the assistant, which an admin must have turned on. The queries that it runs go to standard error.",
    )
    .argument("<QUESTION>", "The question, in quotes")
    .option("--conversation <ID>", "Follow up an earlier answer")
    .addOption(formats("text", "json"))
    .addHelpText("after", examples("rookery ask 'Which checks are failing, and since when?'"))
    .action(async (question: string) =>
      (await import("../commands/ask.ts")).ask(settingsOf(ask), question, ask.opts()),
    );

  const mcp = program
    .command("mcp")
    .summary("Serve the read-only tools to an MCP client")
    .description(
      "Serves the read-only tools to the MCP client that starts it, over standard input and output. Results are not masked.",
    )
    .addHelpText("after", examples("claude mcp add rookery -- rookery mcp --data-dir /path/to/.rookery"))
    .action(async () => (await import("../commands/mcp.ts")).mcp(settingsOf(mcp)));

  const reset = program
    .command("reset-password")
    .description("Give a user a new, generated password")
    .argument("[USERNAME]", "The user", "admin")
    .action(async (name: string) =>
      (await import("../commands/reset-password.ts")).resetPassword(settingsOf(reset), name),
    );

  const resetTotp = program
    .command("reset-totp")
    .description("Remove the second factor of a user who has lost it")
    .argument("[USERNAME]", "The user", "admin")
    .action(async (name: string) =>
      (await import("../commands/reset-totp.ts")).resetSecondFactor(settingsOf(resetTotp), name),
    );

  for (const command of [apply, dump, status, query, ask, mcp, reset, resetTotp])
    withSettings(command, CONNECTION);
}
