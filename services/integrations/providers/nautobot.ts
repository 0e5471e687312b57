import { z } from "zod";
import type { SpecOf } from "../../../shared/contracts/integrations.ts";
import { rowId } from "../calls/pages.ts";
import type { Found, Provider } from "../provider.ts";
import { Ipam, isOwnAddress } from "./ipam.ts";
import type { Prefix } from "./prefixes.ts";
import { nested, optionalText, reference, typeOf, withTags } from "./values.ts";

// Nautobot 2 and later: locations in place of sites, no slugs, and related objects only as deep as `depth` asks.

const DEVICES = "/api/dcim/devices/";
const NESTED = { depth: 1 };

const name = nested("name");
const address = nested("address");

/** The names of what lies two levels below a row, by id. Asking for that depth would be far slower. */
type Names = ReadonlyMap<unknown, string | undefined>;
const named = z.object({ id: rowId, name: optionalText });

const assignment = z.object({
  ip_address: z.object({ address: z.string(), role: reference, status: reference }),
  interface: z.object({ device: reference }).optional().catch(undefined),
  vm_interface: z.object({ virtual_machine: reference }).optional().catch(undefined),
});

const host = z.object({
  id: rowId,
  name: z.string().nullish(),
  serial: optionalText,
  asset_tag: optionalText,
  status: name,
  role: name,
  device_type: z.object({ model: optionalText, manufacturer: reference }).optional().catch(undefined),
  location: name,
  rack: name,
  tenant: name,
  platform: name,
  cluster: name,
  primary_ip4: address,
  primary_ip6: address,
  tags: z.unknown().optional(),
});

const prefix = z
  .object({
    prefix: z.string(),
    type: nested("value"),
    status: name,
    description: optionalText,
    location: name,
    // In its place since 2.2.
    locations: z.array(name).optional().catch(undefined),
  })
  .transform((row): Prefix => ({
    cidr: row.prefix,
    isInUse: row.type?.toLowerCase() !== "container" && !/^(reserved|deprecated)$/i.test(row.status ?? ""),
    site: row.location ?? row.locations?.[0],
    description: row.description,
  }));

function foundOf(row: z.output<typeof host>, names: Names, type?: string): Found {
  const { role, status, location: site, rack, tenant, platform, cluster } = row;
  return {
    id: String(row.id),
    addresses: [row.primary_ip4, row.primary_ip6].filter((each) => each !== undefined),
    fields: {
      hostname: row.name,
      type: type ?? typeOf(role),
      vendor_name: names.get(row.device_type?.manufacturer?.id),
      model: row.device_type?.model,
      uid_alt: row.asset_tag,
      hw_info: { serial_number: row.serial },
      tags: withTags({ site, role, status, rack, tenant, platform, cluster }, row.tags),
    },
  };
}

const NAMED_LISTS = [
  ["manufacturers", "/api/dcim/manufacturers/"],
  ["roles", "/api/extras/roles/"],
  ["statuses", "/api/extras/statuses/"],
] as const;

export const nautobot: Provider<SpecOf<"nautobot">> = {
  async sync(run) {
    const { device_filter, virtual_machines, virtual_machine_filter, prefix_filter } = run.spec;
    const ipam = new Ipam(run, "token");
    await ipam.knock(DEVICES);

    const names = new Map<unknown, string | undefined>();
    for (const [what, path] of NAMED_LISTS)
      await ipam.readDetail({ what, path, query: {}, row: named }, (row) => names.set(row.id, row.name));
    const assignments = { what: "IP addresses", path: "/api/ipam/ip-address-to-interface/", query: NESTED };
    await ipam.readDetail({ ...assignments, row: assignment }, (row) => {
      const [{ address: text, role, status }, device, machine] = [
        row.ip_address,
        row.interface?.device,
        row.vm_interface?.virtual_machine,
      ];
      if (!isOwnAddress(names.get(role?.id), names.get(status?.id))) return;
      if (device) ipam.assign(`device/${device.id}`, text);
      if (machine) ipam.assign(`vm/${machine.id}`, text);
    });

    const device = host.transform((row) => foundOf(row, names));
    await ipam.readDevices(
      { what: "devices", path: DEVICES, query: NESTED, filter: device_filter, row: device },
      "device",
      true,
    );
    if (virtual_machines) {
      const [path, row] = [
        "/api/virtualization/virtual-machines/",
        host.transform((each) => foundOf(each, names, "Virtual")),
      ];
      await ipam.readDevices(
        { what: "virtual machines", path, query: NESTED, filter: virtual_machine_filter, row },
        "vm",
        false,
      );
    }
    await ipam.readPrefixes({
      what: "prefixes",
      path: "/api/ipam/prefixes/",
      query: NESTED,
      filter: prefix_filter,
      row: prefix,
    });
  },
};
