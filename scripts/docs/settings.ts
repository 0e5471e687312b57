import { Command } from "commander";
import { defineProgram } from "../../cli/program.ts";
import { SETTINGS, definitionOf, flagOf, variableOf, type SettingName } from "../../shared/settings.ts";
import { code, table, unpadded } from "./markdown.ts";

/** A command stands for its subcommands if they all take it. */
function takersOf(variable: string, parent: Command): string[] {
  return parent.commands.flatMap((command) => {
    if (command.options.some(({ envVar }) => envVar === variable)) return command.name();
    const below = takersOf(variable, command);
    const isOfAll = below.length > 0 && below.length === command.commands.length;
    return isOfAll ? command.name() : below.map((name) => `${command.name()} ${name}`);
  });
}

export function settings(): string[] {
  const program = new Command();
  defineProgram(program);
  const rows = (Object.keys(SETTINGS) as SettingName[]).map((name) => {
    const { value, fallback, about } = definitionOf(name);
    const takers = takersOf(variableOf(name), program);
    const isOfClients = takers.includes("status");
    const clients = takersOf(variableOf("url"), program);
    const others = takers.filter((taker) => !isOfClients || !clients.includes(taker));
    return [
      code([variableOf(name)]),
      code([`${flagOf(name)} ${value}`]),
      fallback === undefined ? "" : code([fallback]),
      about,
      [code(others), isOfClients ? "clients" : ""].filter(Boolean).join(", "),
    ];
  });
  return [
    "[Commands](commands.md#settings) says how to give them. Clients are the commands that call the API.",
    unpadded(table(["Variable", "Flag", "Default", "Meaning", "Read by"], rows)),
  ];
}
