import type { Grant } from "../../shared/contracts/plugin-grant.ts";
import type { GrantChange } from "../../shared/contracts/plugins.ts";
import { domainCovers, namesLoopback, networkCovers } from "../../shared/plugins/allowlists.ts";

type Covers = (entry: string, other: string) => boolean;
type ListField = "capabilities" | "allowed_domains" | "allowed_networks" | "allowed_ports";

/** Each list, how one of its entries holds another, and what it means to have none. */
const LISTS: readonly (readonly [field: ListField, covers: Covers, without: string])[] = [
  ["capabilities", Object.is, ""],
  ["allowed_domains", domainCovers, "TCP and UDP to any name"],
  ["allowed_networks", networkCovers, "HTTP and WebSocket to any address of its domains"],
  ["allowed_ports", Object.is, "any port"],
];
const UNITS = { memory_mb: " MiB", cpu_ms: " ms", max_open_connections: "" } as const;

/** Only an entry that names loopback opens it, although a wider one seems to hold it. */
function beyond(list: readonly string[], others: readonly string[], covers: Covers): string[] {
  return list.filter(
    (each) => !others.some((other) => covers(other, each) && namesLoopback(other) >= namesLoopback(each)),
  );
}

function* listChanges(before: Grant, after: Grant): Generator<GrantChange> {
  for (const [field, covers, without] of LISTS) {
    const [had, has] = [before[field]?.map(String), after[field]?.map(String)];
    if (had && !has) {
      yield { field, effect: "wider", text: `drops the list, which allows ${without}` };
    } else if (has && !had && field === "allowed_ports") {
      yield { field, effect: "narrower", text: `allows only ${has.join(", ")}` };
    } else {
      for (const each of beyond(has ?? [], had ?? [], covers))
        yield { field, effect: "wider", text: `adds ${each}` };
      for (const each of beyond(had ?? [], has ?? [], covers))
        yield { field, effect: "narrower", text: `removes ${each}` };
    }
  }
}

/** What `after` allows that `before` does not, and then the reverse. */
export function grantChanges(before: Grant, after: Grant): GrantChange[] {
  const amounts = (Object.keys(UNITS) as (keyof typeof UNITS)[])
    .filter((field) => before[field] !== after[field])
    .map((field): GrantChange => ({
      field,
      effect: after[field] > before[field] ? "wider" : "narrower",
      text: `from ${before[field]} to ${after[field]}${UNITS[field]}`,
    }));
  const { wider = [], narrower = [] } = Object.groupBy(
    [...listChanges(before, after), ...amounts],
    ({ effect }) => effect,
  );
  return [...wider, ...narrower];
}

export function grantWarnings({ capabilities, allowed_domains, allowed_networks }: Grant): string[] {
  const asks = (pattern: RegExp): boolean => capabilities.some((each) => pattern.test(each));
  const [web, sockets] = [asks(/^(http_request|websocket_connect)$/), asks(/^(tcp_connect|udp_sendto)$/)];
  const loopback = [...(allowed_domains ?? []), ...(allowed_networks ?? [])].filter(namesLoopback);
  const cases: [applies: boolean | undefined, warning: string][] = [
    [
      web && allowed_domains?.includes("*"),
      "It may call any host, and so could send its params and secrets anywhere.",
    ],
    [sockets && allowed_networks?.some((each) => each.endsWith("/0")), "It may connect to any address."],
    [
      (web || sockets) && loopback.length > 0,
      `It may reach the agent's own machine: ${loopback.join(", ")}.`,
    ],
    [
      web && !allowed_domains,
      "Its HTTP and WebSocket calls will all be refused, as it lists no allowed_domains.",
    ],
    [
      sockets && !allowed_networks,
      "Its TCP and UDP calls will all be refused, as it lists no allowed_networks.",
    ],
    [!capabilities.includes("submit_result"), "It cannot give a result without submit_result."],
    [capabilities.includes("camera_media_stream"), "Its camera calls will all be refused."],
  ];
  return cases.flatMap(([applies, warning]) => (applies ? warning : []));
}
