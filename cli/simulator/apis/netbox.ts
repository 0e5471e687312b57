import type { Api } from "./api-server.ts";
import {
  assignmentsOf,
  DEFAULT_ROLE,
  DEFAULT_SITE,
  pageOf,
  slugOf,
  type Assignment,
  type IpamData,
  type IpamHost,
  type IpamPrefix,
} from "./ipam-data.ts";

const DATES = { created: "2025-03-01T20:01:23.458302Z", last_updated: "2025-03-01T20:02:46.173540Z" };

function brief(path: string, id: number, name: string): object {
  return {
    id,
    url: `http://netbox/api/${path}/${id}/`,
    display: name,
    name,
    slug: slugOf(name),
    description: "",
  };
}

function choice(value: string): object {
  return { value, label: value.replace(/^./, (first) => first.toUpperCase()) };
}

function briefAddress(address: string | undefined, version?: 4 | 6): object | null {
  const family = address?.includes(":") ? 6 : 4;
  if (address === undefined || family !== (version ?? family)) return null;
  return {
    id: 1,
    url: "http://netbox/api/ipam/ip-addresses/1/",
    display: address,
    family: { value: family, label: `IPv${family}` },
    address,
  };
}

function assignment({ id, address, role, host, isMachine }: Assignment): object {
  const owner = { id: host.id, display: host.name, name: host.name };
  return {
    ...briefAddress(address),
    id,
    vrf: null,
    status: choice("active"),
    role: role === undefined ? null : choice(role),
    assigned_object_type: isMachine ? "virtualization.vminterface" : "dcim.interface",
    assigned_object_id: id,
    assigned_object: { id, name: "eth0", [isMachine ? "virtual_machine" : "device"]: owner },
    dns_name: "",
    tags: [],
    ...DATES,
  };
}

/** NetBox's REST API: with the field names of 3.5, or those of 4.2 and later. */
export function netboxApi(data: IpamData, version: 3 | 4 = 4): Api {
  const sites = [DEFAULT_SITE];
  const siteOf = (name = DEFAULT_SITE): object =>
    brief("dcim/sites", sites.includes(name) ? sites.indexOf(name) + 1 : sites.push(name), name);

  const common = ({ id, name, ip, site, tags = [] }: IpamHost): object => ({
    id,
    display: name ?? `Unnamed (${id})`,
    name,
    status: choice("active"),
    site: siteOf(site),
    tenant: null,
    platform: null,
    primary_ip: briefAddress(ip),
    primary_ip4: briefAddress(ip, 4),
    primary_ip6: briefAddress(ip, 6),
    description: "",
    comments: "",
    local_context_data: null,
    tags: tags.map((tag, index) => ({ ...brief("extras/tags", index + 1, tag), color: "9e9e9e" })),
    custom_fields: {},
    ...DATES,
  });
  const device = (host: IpamHost): object => ({
    ...common(host),
    url: `http://netbox/api/dcim/devices/${host.id}/`,
    device_type: {
      id: 1,
      manufacturer: brief("dcim/manufacturers", 1, "Juniper"),
      model: "EX4300-48T",
      slug: "ex4300-48t",
    },
    [version === 3 ? "device_role" : "role"]: brief("dcim/device-roles", 1, host.role ?? DEFAULT_ROLE),
    serial: host.serial ?? "",
    asset_tag: null,
    location: null,
    rack: { id: 1, url: "http://netbox/api/dcim/racks/1/", display: "R1", name: "R1" },
    position: null,
    face: null,
    parent_device: null,
    airflow: null,
    ...(version === 4 && { oob_ip: null, interface_count: 48 }),
    cluster: null,
    virtual_chassis: null,
    ...host.raw,
  });
  const machine = (host: IpamHost): object => ({
    ...common(host),
    cluster: { id: 1, display: "Lab", name: "Lab" },
    role: null,
    vcpus: 2,
    memory: 4096,
    ...host.raw,
  });
  const prefix = (
    { prefix: cidr, status = "active", site, description = "" }: IpamPrefix,
    index: number,
  ): object => ({
    id: index + 1,
    prefix: cidr,
    vrf: null,
    [version === 3 ? "site" : "scope"]: site === undefined ? null : siteOf(site),
    status: choice(status),
    is_pool: false,
    description,
    ...DATES,
  });

  return ({ method, url, headers }) => {
    const isV2 = data.token.startsWith("nbt_");
    if (headers.authorization !== `${isV2 ? "Bearer" : "Token"} ${data.token}`)
      return {
        status: 403,
        body: { detail: version === 3 ? "Invalid token" : `Invalid v${isV2 ? 2 : 1} token` },
      };
    if (method !== "GET")
      return { status: 403, body: { detail: "You do not have permission to perform this action." } };
    const wanted = url.searchParams.getAll("site");
    const at = (hosts: readonly IpamHost[]): IpamHost[] =>
      hosts.filter(({ site = DEFAULT_SITE }) => wanted.length === 0 || wanted.includes(slugOf(site)));

    switch (url.pathname) {
      case "/api/dcim/devices/":
        return pageOf(data, url, at(data.devices), device);
      case "/api/virtualization/virtual-machines/":
        return pageOf(data, url, at(data.machines ?? []), machine);
      case "/api/ipam/ip-addresses/":
        return pageOf(data, url, assignmentsOf(data), assignment);
      case "/api/ipam/prefixes/":
        return pageOf(data, url, data.prefixes ?? [], prefix);
      case "/api/dcim/sites/":
        for (const { site } of [...data.devices, ...(data.machines ?? [])]) siteOf(site);
        return pageOf(data, url, sites, (name) => ({
          ...siteOf(name),
          region: brief("dcim/regions", 1, "Europe"),
        }));
      default:
        return { status: 404, body: "<h1>Page Not Found</h1>" };
    }
  };
}
