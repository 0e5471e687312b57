import { hash } from "node:crypto";
import { isRecord } from "../../../shared/collections.ts";
import type { Api } from "./api-server.ts";
import {
  assignmentsOf,
  DEFAULT_ROLE,
  DEFAULT_SITE,
  pageOf,
  type Assignment,
  type IpamData,
  type IpamHost,
  type IpamPrefix,
} from "./ipam-data.ts";

type Model = Readonly<Record<string, unknown>>;

const KNOWN_PARAMETERS = ["limit", "offset", "depth", "location"];

function model(type: string, key: string | number, fields: object = { name: key }): Model {
  const id = hash("sha256", `${type}/${key}`).replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
  return { id, object_type: type, url: `http://nautobot/api/${type.replace(".", "/")}s/${id}/`, ...fields };
}

/** A related object below `depth` is only a reference. */
function atDepth(value: unknown, depth: number): unknown {
  if (Array.isArray(value)) return value.map((each) => atDepth(each, depth));
  if (!isRecord(value) || !("object_type" in value)) return value;
  if (depth < 0) return { id: value.id, object_type: value.object_type, url: value.url };
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, atDepth(each, depth - 1)]));
}

const ACTIVE = model("extras.status", "Active");
const MAKER = model("dcim.manufacturer", "Arista");

function address(text: string, role?: string): Model {
  return model("ipam.ipaddress", text, {
    address: text,
    status: ACTIVE,
    role: role === undefined ? null : model("extras.role", role),
  });
}

function host(
  { id, name, ip, site = DEFAULT_SITE, role = DEFAULT_ROLE, serial = "", tags = [], raw }: IpamHost,
  isMachine: boolean,
): Model {
  const primary = ip === undefined ? null : address(ip);
  const own = isMachine
    ? { cluster: model("virtualization.cluster", "Lab") }
    : {
        serial,
        asset_tag: null,
        role: model("extras.role", role),
        location: model("dcim.location", site),
        device_type: model("dcim.devicetype", 1, { model: "DCS-7050", manufacturer: MAKER }),
      };
  return model(isMachine ? "virtualization.virtualmachine" : "dcim.device", id, {
    name,
    status: ACTIVE,
    tenant: null,
    primary_ip4: ip?.includes(":") ? null : primary,
    primary_ip6: ip?.includes(":") ? primary : null,
    tags: tags.map((tag) => model("extras.tag", tag)),
    ...own,
    ...raw,
  });
}

function assignment(each: Assignment): Model {
  const { id, isMachine } = each;
  const owner = host(each.host, isMachine);
  return model("ipam.ipaddresstointerface", id, {
    ip_address: address(each.address, each.role),
    interface: isMachine ? null : model("dcim.interface", id, { name: "Ethernet1", device: owner }),
    vm_interface: isMachine
      ? model("virtualization.vminterface", id, { name: "eth0", virtual_machine: owner })
      : null,
  });
}

function prefix({ prefix: cidr, status, site, description = "" }: IpamPrefix): Model {
  return model("ipam.prefix", cidr, {
    prefix: cidr,
    type:
      status === "container"
        ? { value: "container", label: "Container" }
        : { value: "network", label: "Network" },
    status: ACTIVE,
    locations: site === undefined ? [] : [model("dcim.location", site)],
    description,
  });
}

/** The REST API of Nautobot 2. */
export function nautobotApi(data: IpamData): Api {
  return ({ url, headers }) => {
    if (headers.authorization !== `Token ${data.token}`)
      return { status: 403, body: { detail: "Invalid token" } };
    const unknown = url.searchParams.keys().find((name) => !KNOWN_PARAMETERS.includes(name));
    if (unknown !== undefined) return { status: 400, body: { [unknown]: ["Unknown filter field"] } };

    const location = url.searchParams.get("location");
    const lists: Readonly<Record<string, () => Model[]>> = {
      "/api/dcim/devices/": () =>
        data.devices
          .filter(({ site = DEFAULT_SITE }) => site === (location ?? site))
          .map((each) => host(each, false)),
      "/api/virtualization/virtual-machines/": () => (data.machines ?? []).map((each) => host(each, true)),
      "/api/ipam/ip-address-to-interface/": () => assignmentsOf(data).map(assignment),
      "/api/ipam/prefixes/": () => (data.prefixes ?? []).map(prefix),
      "/api/dcim/manufacturers/": () => [MAKER],
      "/api/extras/statuses/": () => [ACTIVE],
      "/api/extras/roles/": () =>
        [...new Set(assignmentsOf(data).flatMap(({ role }) => role ?? []))].map((name) =>
          model("extras.role", name),
        ),
    };
    const rows = lists[url.pathname]?.();
    if (!rows) return { status: 404, body: { detail: "Not found." } };
    return pageOf(data, url, rows, (row) => atDepth(row, Number(url.searchParams.get("depth"))) as object);
  };
}
