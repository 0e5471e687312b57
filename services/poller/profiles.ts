import { getChangedProfiles } from "../../shared/contracts/profile-kind.ts";
import type { SnmpProfile } from "../../shared/contracts/snmp-profiles.ts";
import type { PollerFrame } from "../../shared/link.ts";
import { builtInProfiles } from "../../shared/snmp-profiles.ts";
import { Feed, type FeedContext } from "./feed.ts";

function frameOf(own: readonly SnmpProfile[]): PollerFrame {
  const replaced = new Set(own.map(({ name }) => name));
  return {
    type: "profiles",
    profiles: [...own, ...builtInProfiles().filter(({ name }) => !replaced.has(name))],
  };
}

export function profileFeed(context: FeedContext): Feed {
  return new Feed(context, {
    what: "SNMP profiles",
    topic: "snmp_profiles",
    whileUnknown: () => frameOf([]),
    readChanged: async (held) =>
      (await context.rpc(getChangedProfiles, { held })).map(({ tenant, edition, profiles }) => ({
        tenant,
        edition,
        frame: frameOf(profiles),
      })),
  });
}
