import { object } from "../../../shared/contracts/fields.ts";
import { deviceArgument, findDevice } from "./find-device.ts";
import { gather } from "./reader.ts";
import { alertsOf, eventsOf, ofDevice } from "./sections.ts";
import { defineTool } from "./tool.ts";

const FACTS =
  "uid hostname name ip addresses partition mac type vendor_name model os hw_info description sys_location tags " +
  "is_available cpu_percent memory_percent uptime_seconds polled_at discovery_sources first_seen_time last_seen_time";
const PORT_COUNTS =
  "count() as total, sum(if(oper_status = 1, 1, 0)) as up, sum(is_down) as enabled_but_down";

export const deviceTool = defineTool({
  name: "get_device",
  title: "Look at a device",
  description:
    "How one device is doing: what it is, its load, its checks, its open alerts, its busiest ports and those that are down, its neighbours, and its events of the last 7 days.",
  permission: "devices:read",
  input: object({ device: deviceArgument }),
  async run({ device }, reader) {
    const { uid, poll_problems } = await findDevice(reader, device);
    const own = ofDevice(uid);
    return {
      data: await gather({
        device: reader.row(`in:devices ${own}`, FACTS).then((facts) => ({ ...facts, poll_problems })),
        checks: reader.table(`in:checks ${own} sort:severity`, 10, "name type status summary status_since"),
        open_alerts: alertsOf(reader, `${own} !status:resolved`),
        ports: reader.row(`in:interfaces ${own} stats:"${PORT_COUNTS}"`, "total up enabled_but_down"),
        ports_down: reader.table(`in:interfaces ${own} is_down:true`, 10, "interface_uid if_alias"),
        busiest_ports: reader
          .table(
            `in:interfaces ${own} bps:>0 sort:bps`,
            5,
            "interface_uid if_alias in_bps out_bps utilization_percent errors_per_second",
          )
          .then(({ rows }) => rows),
        neighbors: reader.table(`in:neighbors ${own}`, 15, "port sys_name port_id address protocol"),
        events: eventsOf(reader, `${own} time:last_7d`, 15),
      }),
    };
  },
});
