import { z } from "zod";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { object } from "../../../shared/contracts/fields.ts";
import { quote, quoteItem } from "../../../shared/srql/quote.ts";
import { Table } from "./compact.ts";
import { deviceArgument, findDevice } from "./find-device.ts";
import { mentionsPort, portsCalled, spellingsOf } from "./port-names.ts";
import { gather, pick, type Reader } from "./reader.ts";
import { LOG_FIELDS, alertsOf, ofDevice } from "./sections.ts";
import { defineTool, subject } from "./tool.ts";

const MAX_SEARCHED_PORTS = 2000;
const MAX_SEARCHED_LOGS = 300;
const MAX_OFFERED = 10;
const MAX_CHANGES = 25;
const MAX_LOGS = 10;

const maybe = z.string().nullable();
const port = z.looseObject({
  interface_uid: z.string(),
  if_name: maybe,
  if_descr: maybe,
  if_alias: maybe,
  if_admin_status: z.number().nullable(),
  if_oper_status: z.number().nullable(),
});
type Port = z.output<typeof port>;

/** IF-MIB's, from 1. */
const STATUSES = ["up", "down", "testing", "unknown", "dormant", "notPresent", "lowerLayerDown"];
const FACTS = "interface_uid if_descr if_alias speed_bps duplex mtu in_bps out_bps errors_per_second".split(
  " ",
);
const TRAFFIC = {
  polls: "count()",
  avg_in_bps: "avg(in_bps)",
  max_in_bps: "max(in_bps)",
  avg_out_bps: "avg(out_bps)",
  max_out_bps: "max(out_bps)",
  max_in_errors_per_second: "max(in_errors_per_second)",
  max_out_errors_per_second: "max(out_errors_per_second)",
  min_speed_bps: "min(speed_bps)",
  max_speed_bps: "max(speed_bps)",
};

async function findPort(reader: Reader, own: string, typed: string): Promise<Port> {
  const read = async (filter: string, limit: number): Promise<Port[]> =>
    z.array(port).parse((await reader.query(`in:interfaces ${own}${filter} limit:${limit}`)).results);
  const listed = (ports: readonly Port[]): string =>
    ports
      .slice(0, MAX_OFFERED)
      .map(({ interface_uid }) => interface_uid)
      .join(", ");

  // Its numbers are the same in each way of writing it.
  const part = /\d[\d/.:]*$/.exec(typed)?.[0] ?? typed;
  const near = await read(` search:${quoteItem(part)}`, MAX_SEARCHED_PORTS);
  const called = portsCalled(typed, near);
  if (called.length > 1) throw new RookeryError("conflict", `several ports fit: ${listed(called)}`);
  if (called[0]) return called[0];
  const some = near.length > 0 ? near : await read("", MAX_OFFERED);
  const hint =
    some.length > 0 ? `some of its ports are ${listed(some)}` : "no poll over SNMP has read its ports";
  throw new RookeryError("not_found", `this device has no port "${typed}"; ${hint}`);
}

/** The rows of several tables as one, newest first. */
function merged(tables: readonly Table[], timeField: string, limit: number): Table {
  const rows = new Map(tables.flatMap((table) => table.rows).map((row) => [JSON.stringify(row), row]));
  return Table.first(
    limit,
    [...rows.values()].sort((one, other) => String(other[timeField]).localeCompare(String(one[timeField]))),
    tables.some(({ hasMore }) => hasMore),
  );
}

async function logsOf(reader: Reader, filters: string, found: Port): Promise<Table> {
  const tables = spellingsOf(found).map(async (name) => {
    const query = `in:logs ${filters} search:${quoteItem(name)}`;
    const { rows, hasMore } = await reader.table(query, MAX_SEARCHED_LOGS, LOG_FIELDS);
    return new Table(
      rows.filter(({ body }) => mentionsPort(String(body), name)),
      hasMore,
    );
  });
  return merged(await Promise.all(tables), "timestamp", MAX_LOGS);
}

/** An endpoint's history has where it went, and only its event has where it came from. */
function departuresOf(reader: Reader, uid: string, name: string, during: string): Promise<Table> {
  const before = `unmapped.before.switch_uid:${quote(uid)} unmapped.before.port:${name}`;
  const query = `in:events log_name:endpoint state:(moved_port,moved_switch) ${before} ${during}`;
  return reader.table(query, MAX_CHANGES, "time message");
}

export const portHistoryTool = defineTool({
  name: "get_port_history",
  title: "See what changed on a port",
  description:
    "What changed on one port (interface) of a switch or router, and what is on it: when it went up or down, which endpoints came and left, its alerts, the log lines that name it, its traffic and errors, and its state now.",
  permission: "devices:read",
  input: object({
    device: deviceArgument,
    port: z
      .preprocess((value: string | number) => (typeof value === "number" ? String(value) : value), subject)
      .describe("The port's name, short or long, such as Gi1/0/7 or ge-0/0/12"),
    time: subject.optional().meta({
      description: "last_7d unless set. Also today, yesterday, or [START,END] in RFC 3339. At most 90 days",
      examples: ["last_24h", "last_30d"],
    }),
  }),
  async run({ device, port: typed, time = "last_7d" }, reader) {
    const { uid, hostname, key } = await findDevice(reader, device);
    const own = ofDevice(uid);
    const found = await findPort(reader, own, typed);
    const [name, during] = [quote(found.interface_uid), `time:${quoteItem(time)}`];
    const onPort = `switch_id:${quote(uid)} port:${name}`;
    const measures = Object.entries(TRAFFIC).map(([alias, measure]) => `${measure} as ${alias}`);
    return {
      data: await gather({
        time,
        port: {
          device: hostname ?? key,
          ...pick(found, FACTS),
          admin_status: STATUSES[(found.if_admin_status ?? 0) - 1],
          oper_status: STATUSES[(found.if_oper_status ?? 0) - 1],
        },
        link_changes: reader.table(
          `in:events log_name:interface ${own} name:${name} ${during}`,
          MAX_CHANGES,
          "time state message",
        ),
        endpoint_changes: reader.table(
          `in:endpoint_history ${onPort} ${during}`,
          MAX_CHANGES,
          "time mac hostname message",
        ),
        moved_away: departuresOf(reader, uid, name, during),
        endpoints: reader.table(
          `in:endpoints ${onPort} sort:is_present,last_seen_time`,
          10,
          "mac ip hostname vendor vlan is_present last_seen_time",
        ),
        neighbors: reader.table(
          `in:neighbors ${own} port:${name}`,
          5,
          "sys_name port_id address protocol created_at",
        ),
        alerts: alertsOf(reader, `${own} labels.interface:${name} ${during}`),
        logs: logsOf(reader, `${own} ${during}`, found),
        traffic: reader.row(
          `in:interface_metrics ${own} interface_uid:${name} ${during} stats:"${measures.join(", ")}"`,
          Object.keys(TRAFFIC).join(" "),
        ),
      }),
    };
  },
});
