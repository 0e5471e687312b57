import { Option, type Command } from "commander";
import {
  COLLECTOR_SETTINGS,
  definitionOf,
  flagOf,
  readSettings,
  variableOf,
  type SettingName,
  type Settings,
} from "../shared/settings.ts";

type Group = readonly [heading: string, names: readonly SettingName[]];

export const LISTENERS: Group = [
  "Listeners:",
  ["listen", "agentListen", "agentUrl", "trustProxy", "apiRateLimit"],
];
export const AGENTS: Group = ["Agents:", ["certificateLifetime", "certificateGrace", "standbyGrant"]];
export const SVID: Group = ["Outside issuer, such as SPIRE:", ["svidFile", "svidKeyFile", "trustBundleFile"]];
export const SPIFFE: Group = [SVID[0], [...SVID[1], "trustDomain"]];
export const ENGINES: Group = [
  "Engines:",
  ["natsUrl", "streamReplicas", "postgresUrl", "clickhouseUrl", "clickhouseCluster"],
];
export const STORAGE: Group = [
  "Storage:",
  ["resultRetention", "rollupRetention", "eventRetention", "flowRetention", "logRetention", "streamLimitMb"],
];
export const COLLECTING: Group = ["Collectors:", COLLECTOR_SETTINGS];
export const SECRETS: Group = ["Secrets:", ["encryptionKey", "previousEncryptionKeys", "bootstrapApiKey"]];
export const TERMINALS: Group = [
  "Terminals:",
  ["terminalsPerUser", "terminalsPerDevice", "terminalsPerAgent"],
];
export const OUTBOUND: Group = ["Notifications and sign-in:", ["egressAllow", "publicUrl"]];
export const LOGGING: Group = ["Logging:", ["logLevel", "logFormat"]];
export const CONNECTION: Group = ["Connection:", ["url", "apiKey", "tenant", "dataDir"]];

export function general(...names: SettingName[]): Group {
  return ["Options:", names];
}

/** Gives a command a flag and a variable for each of these settings. */
export function withSettings(command: Command, ...groups: Group[]): Command {
  for (const [heading, names] of groups) {
    for (const name of names) {
      const { value, about, fallback } = definitionOf(name);
      const option = new Option(`${flagOf(name)} <${value}>`, about).env(variableOf(name)).helpGroup(heading);
      command.addOption(fallback === undefined ? option : option.default(fallback));
    }
  }
  return command;
}

export function settingsOf(command: Command): Settings {
  return readSettings(command.opts());
}

/** The settings that the user gave, by flag or by variable, as variables. */
export function givenSettings(command: Command): Record<string, string> {
  return Object.fromEntries(
    command.options.flatMap((option) => {
      const name = option.attributeName();
      const isGiven = ["cli", "env"].includes(command.getOptionValueSource(name) ?? "");
      return option.envVar && isGiven ? [[option.envVar, String(command.getOptionValue(name))]] : [];
    }),
  );
}
