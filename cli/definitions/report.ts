import type { Command } from "commander";
import { CONNECTION, settingsOf, withSettings } from "../options.ts";
import { examples, formats } from "./help.ts";

export function addReport(program: Command): void {
  const report = program
    .command("report")
    .summary("Make a report, and print it as HTML, CSV or JSON")
    .description(
      "Makes the saved report NAME, or else one that the options describe. Ctrl-C leaves it running.",
    )
    .argument("[NAME]", "Of a saved report")
    .option("--period <PERIOD>", "Such as yesterday, last_week, last_month or last_24h; last_7d unless set")
    .option("--from <TIME>", "A date or an RFC 3339 time, in place of --period")
    .option("--to <TIME>", "Now unless set; a date means the end of that day")
    .option("--timezone <ZONE>", "Such as Europe/Berlin; UTC unless set")
    .option(
      "--sections <LIST>",
      "Some of availability, top_talkers, busiest_interfaces, alerts and inventory_changes, with commas",
    )
    .option("--partition <NAME>", "Only this partition")
    .option("--devices <SRQL>", "Only the devices that these filters leave")
    .option("--checks <SRQL>", "Only these checks, in availability and alerts")
    .option("--title <TEXT>", "Its heading")
    .option("--summary", "Have the assistant's model summarise it")
    .option("--send", "Also mail the saved report through its channels")
    .option("--run <ID>", "Print an earlier run, and make none")
    .addOption(formats("html", "csv", "json"))
    .option("--table <NAME>", "The table to print as CSV; the first unless set")
    .option("-o, --output <FILE>", "In place of standard output")
    .addHelpText(
      "after",
      examples(
        "rookery report --period last_month --timezone Europe/Berlin -o report.html",
        "rookery report --sections availability --checks tags.team:web --format csv",
        "rookery report monthly --from 2026-01-01 --to 2026-01-31 --send -o january.html",
      ),
    )
    .action(async (name: string | undefined) =>
      (await import("../commands/report.ts")).reportCommand(settingsOf(report), name, report.opts()),
    );
  withSettings(report, CONNECTION);
}
