import { Command } from "commander";
import { messageOf } from "../shared/contracts/errors.ts";
import { duration, object, whole } from "../shared/contracts/fields.ts";
import { parse } from "../shared/contracts/validation.ts";
import { benchAlerts } from "./alerts.ts";
import { benchChecks } from "./checks.ts";
import { benchEdge } from "./edge.ts";
import { benchFailover } from "./failover.ts";
import { benchFlows } from "./flows.ts";
import { benchNetbox } from "./netbox.ts";
import { benchPlugins } from "./plugins.ts";
import { benchSizing } from "./sizing.ts";
import { printReport } from "./support/report.ts";
import { benchSnmp } from "./snmp.ts";
import { benchSweep } from "./sweep.ts";

const checksOptions = object({
  checks: whole(1, 250_000),
  interval: duration("1s", "10m"),
  rounds: whole(1, 200),
});

const alertsOptions = object({
  checks: whole(1, 200_000),
  rules: whole(2, 10_000),
  failures: whole(1, 200_000),
  interval: duration("1s", "10m"),
});

const edgeOptions = object({
  checks: whole(1, 250_000),
  interval: duration("1s", "10m"),
  outage: duration("10s", "1h"),
});

const snmpOptions = object({
  devices: whole(1, 20_000),
  ports: whole(8, 63),
  interval: duration("5s", "10m"),
  rounds: whole(1, 50),
});

const flowOptions = object({ rate: whole(1000, 1_000_000), duration: duration("3s", "3m") });

const sweepOptions = object({ rounds: whole(1, 50) });

const netboxOptions = object({ devices: whole(1, 400_000) });

const pluginOptions = object({ runs: whole(100, 100_000), rounds: whole(1, 50) });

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
program
  .command("alerts")
  .description("How soon a confirmed failure reaches a webhook, and the list of checks, under load")
  .option("--checks <COUNT>", "How many", "100000")
  .option("--rules <COUNT>", "How many", "1000")
  .option("--failures <COUNT>", "Checks whose target stops", "1000")
  .option("--interval <DURATION>", "Of each check", "30s")
  .action(async (options: unknown) => printReport(await benchAlerts(parse(alertsOptions, options))));
program
  .command("edge")
  .description("An agent's memory, and its spool and backfill after an outage of its uplink")
  .option("--checks <COUNT>", "How many", "30000")
  .option("--interval <DURATION>", "Of each", "30s")
  .option("--outage <DURATION>", "How long the uplink is cut", "2m")
  .action(async (options: unknown) => printReport(await benchEdge(parse(edgeOptions, options))));
program
  .command("failover")
  .description("How soon checks resume after the death of a scheduler, a poller or an agent")
  .option("--checks <COUNT>", "How many", "5000")
  .option("--interval <DURATION>", "Of each", "5s")
  .option("--rounds <COUNT>", "How often each dies in each way", "3")
  .action(async (options: unknown) => printReport(await benchFailover(parse(checksOptions, options))));
program
  .command("sizing")
  .description("What each service and engine costs, idle and under load, each in a process of its own")
  .option("--checks <COUNT>", "How many", "100000")
  .option("--interval <DURATION>", "Of each", "30s")
  .option("--rounds <COUNT>", "Intervals to measure, after the first", "4")
  .action(async (options: unknown) => printReport(await benchSizing(parse(checksOptions, options))));
program
  .command("snmp")
  .description("Polls of simulated switches, against prometheus-snmp-exporter")
  .option("--devices <COUNT>", "How many", "5000")
  .option("--ports <COUNT>", "Of each", "48")
  .option("--interval <DURATION>", "Of their polls", "60s")
  .option("--rounds <COUNT>", "Intervals to measure, after the first two", "3")
  .action(async (options: unknown) => printReport(await benchSnmp(parse(snmpOptions, options))));
program
  .command("flows")
  .description("NetFlow v5 and IPFIX from UDP to a query, against nfcapd and nfdump")
  .option("--rate <COUNT>", "Flows a second", "300000")
  .option("--duration <DURATION>", "Of each protocol", "60s")
  .action(async (options: unknown) => printReport(await benchFlows(parse(flowOptions, options))));
program
  .command("sweep")
  .description("A ping sweep of a loopback /16, from the request to its stored log, against fping")
  .option("--rounds <COUNT>", "Networks to sweep, each twice", "5")
  .action(async (options: unknown) => printReport(await benchSweep(parse(sweepOptions, options))));
program
  .command("netbox")
  .description("A first and a second sync of a simulated NetBox, through the agent")
  .option("--devices <COUNT>", "How many", "20000")
  .action(async (options: unknown) => printReport(await benchNetbox(parse(netboxOptions, options))));
program
  .command("plugins")
  .description("Warm runs of the TCP checker in the sandbox, against spawning check_tcp")
  .option("--runs <COUNT>", "Of each, in a round", "2000")
  .option("--rounds <COUNT>", "To measure, after one that warms up", "5")
  .action(async (options: unknown) => printReport(await benchPlugins(parse(pluginOptions, options))));

await program.parseAsync().catch((error: unknown) => {
  process.stderr.write(`bench: ${messageOf(error)}\n`);
  process.exitCode = 2;
});
