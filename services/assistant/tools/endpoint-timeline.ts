import { z } from "zod";
import { normalAddress, normalMac } from "../../../shared/contracts/addresses.ts";
import { getEndpoint, getEndpointTimeline } from "../../../shared/contracts/endpoints.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { object, slug } from "../../../shared/contracts/fields.ts";
import { quoteItem } from "../../../shared/srql/quote.ts";
import { Table } from "./compact.ts";
import { namesIn } from "./names.ts";
import { pick, type Reader } from "./reader.ts";
import { defineTool, subject } from "./tool.ts";

const MAX_SEARCHED = 200;
const MAX_CHANGES = 40;
const MAX_OTHERS = 5;

const match = z.object({ mac: z.string(), partition: z.string(), hostname: z.string().nullish() });
type Match = z.output<typeof match>;

const FACTS =
  "mac partition ip ips hostname vendor type switch port vlan is_present findings first_seen_time last_seen_time";

/** Those that are present come first. */
async function findEndpoints(reader: Reader, typed: string, scope: string): Promise<Match[]> {
  const read = async (query: string): Promise<Match[]> =>
    z.array(match).parse((await reader.query(`${query}${scope} limit:${MAX_SEARCHED}`)).results);
  const endpoints = (filter: string): Promise<Match[]> =>
    read(`in:endpoints ${filter} sort:is_present,last_seen_time`);

  const [mac, ip] = [normalMac(typed), normalAddress(typed)];
  if (mac !== undefined) return endpoints(`mac:${mac}`);
  if (ip !== undefined) {
    const found = [...(await endpoints(`ips:${ip}`)), ...(await read(`in:endpoint_history ip:${ip}`))];
    return [...Map.groupBy(found, (each) => `${each.mac}@${each.partition}`).values()].flatMap(
      ([first]) => first ?? [],
    );
  }
  const near = await endpoints(`search:${quoteItem(typed)}`);
  const called = near.filter(({ hostname }) =>
    [hostname, hostname?.split(".")[0]].some((name) => name?.toLowerCase() === typed.toLowerCase()),
  );
  if (called.length > 0 || near.length === 0) return called;
  const like = near.slice(0, MAX_OTHERS).map((each) => `${each.mac} ${each.hostname ?? ""}`.trim());
  throw new RookeryError(
    "not_found",
    `no endpoint is called "${typed}"; these are like it: ${like.join(", ")}`,
  );
}

export const endpointTimelineTool = defineTool({
  name: "get_endpoint_timeline",
  title: "Follow an endpoint",
  description:
    "Where one endpoint (a PC, phone, printer or any other MAC) is plugged in, and each time that it appeared, moved, or changed its address or name, newest first.",
  permission: "devices:read",
  input: object({
    endpoint: subject.describe("Its MAC in any notation, an IP address that it has or had, or its hostname"),
    partition: slug.optional().describe("Only if it is in several partitions"),
  }),
  async run({ endpoint: typed, partition }, reader) {
    const [best, ...others] = await findEndpoints(reader, typed, partition ? ` partition:${partition}` : "");
    if (!best)
      throw new RookeryError("not_found", `no switch, router or sweep has seen an endpoint "${typed}"`);
    const one = { mac: best.mac, partition: best.partition };
    const [endpoint, { results, pagination }] = await Promise.all([
      reader.read(getEndpoint, one),
      reader.read(getEndpointTimeline, { ...one, limit: MAX_CHANGES }),
    ]);
    reader.noteNames(namesIn([endpoint, results]));
    return {
      data: {
        endpoint: pick(endpoint, FACTS.split(" ")),
        timeline: new Table(
          results.map((entry) => pick(entry, ["time", "change", "message"])),
          pagination.next_cursor !== null,
        ),
        learnt_on: Table.first(
          10,
          endpoint.learnt_on.map((each) => pick(each, ["switch", "port", "vlan", "is_uplink"])),
        ),
        other_matches: others.length > 0 ? Table.first(MAX_OTHERS, others) : undefined,
      },
    };
  },
});
