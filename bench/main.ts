import { Command } from "commander";
import { messageOf } from "../shared/contracts/errors.ts";
import { duration, object, whole } from "../shared/contracts/fields.ts";
import { parse } from "../shared/contracts/validation.ts";
import { benchChecks } from "./checks.ts";
import { printReport } from "./support/report.ts";

const checksOptions = object({
  checks: whole(1, 250_000),
  interval: duration("1s", "10m"),
  rounds: whole(1, 200),
});

const program = new Command("npm run bench --").description(
  "Measures Rookery beside a peer, on loopback. Linux only.",
);
program
  .command("checks")
  .description("Scheduled TCP checks, against prometheus-blackbox-exporter")
  .option("--checks <COUNT>", "How many", "100000")
  .option("--interval <DURATION>", "Of each", "30s")
  .option("--rounds <COUNT>", "Intervals to measure, after the first", "4")
  .action(async (options: unknown) => printReport(await benchChecks(parse(checksOptions, options))));

await program.parseAsync().catch((error: unknown) => {
  process.stderr.write(`bench: ${messageOf(error)}\n`);
  process.exitCode = 2;
});
