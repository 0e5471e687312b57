import { object, slug, whole } from "../../../shared/contracts/fields.ts";
import { getTopology, type MapLink } from "../../../shared/contracts/topology.ts";
import { Table } from "./compact.ts";
import { deviceArgument, findDevice } from "./find-device.ts";
import { namesOf } from "./names.ts";
import { defineTool } from "./tool.ts";

const MAX_LINKS = 50;
const MAX_NODES = 50;

/** Those that are down, then the busiest. */
function byConcern(one: MapLink, other: MapLink): number {
  return (
    Number(other.is_up === false) - Number(one.is_up === false) ||
    (other.utilization_percent ?? 0) - (one.utilization_percent ?? 0)
  );
}

/** The links within `hops` of a node, the nearest first. */
export function linksAround(start: string, hops: number, links: readonly MapLink[]): MapLink[] {
  const reached = new Set([start]);
  const found = new Set<MapLink>();
  for (let hop = 0; hop < hops; hop++) {
    const touching = links.filter(({ source, target }) => reached.has(source) || reached.has(target));
    for (const link of touching) {
      found.add(link);
      reached.add(link.source).add(link.target);
    }
  }
  return [...found];
}

export const topologyTool = defineTool({
  name: "get_topology",
  title: "See how devices are cabled",
  description:
    "How switches and routers are cabled, from LLDP and CDP, with each link's state and load. With a device: the links around it. Without: the whole network, starting with links that are down or busy.",
  permission: "devices:read",
  input: object({
    device: deviceArgument.optional(),
    hops: whole(1, 5).optional().describe("How far from the device to look; 1 unless set"),
    partition: slug.optional().describe("Only this partition, if no device is given"),
  }),
  async run({ device, hops = 1, partition }, reader) {
    const centre = device === undefined ? undefined : await findDevice(reader, device);
    const map = await reader.read(getTopology, { partition: centre?.partition ?? partition });
    const ranked = map.links.toSorted(byConcern);
    const links = centre ? linksAround(centre.uid, hops, ranked) : ranked;

    const byId = new Map(map.nodes.map((node) => [node.id, node]));
    const linked = links.flatMap(({ source, target }) => [source, target]);
    const ids = new Set(centre ? [centre.uid, ...linked] : [...linked, ...byId.keys()]);
    const nodes = [...ids].flatMap((id) => byId.get(id) ?? []);
    reader.noteNames(namesOf(nodes.map(({ label }) => label)));
    return {
      data: {
        totals: { links: links.length, nodes: nodes.length },
        links: Table.first(
          MAX_LINKS,
          links.map(
            ({ source, source_port, target, target_port, is_up, speed_bps, utilization_percent }) => ({
              device_name: byId.get(source)?.label,
              port: source_port,
              remote_name: byId.get(target)?.label,
              remote_port: target_port,
              is_up,
              speed_bps,
              utilization_percent,
            }),
          ),
          !map.is_complete,
        ),
        nodes: Table.first(
          MAX_NODES,
          nodes.map(({ label, ip, type, is_device, is_available }) => ({
            device_name: label,
            ip,
            type,
            is_available,
            in_inventory: is_device ? undefined : false,
          })),
          !map.is_complete,
        ),
      },
    };
  },
});
