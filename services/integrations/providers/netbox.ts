import { z } from "zod";
import type { SpecOf } from "../../../shared/contracts/integrations.ts";
import { rowId } from "../calls/pages.ts";
import type { Found, Provider } from "../provider.ts";
import { Ipam, isOwnAddress } from "./ipam.ts";
import type { Prefix } from "./prefixes.ts";
import { nested, optionalText, reference, textOf, typeOf, withTags } from "./values.ts";

const DEVICES = "/api/dcim/devices/";
/** New rows then come last. Rendering config contexts is most of NetBox's work on a page. */
const BY_ID = { ordering: "id" };
const LEAN = { ...BY_ID, exclude: "config_context" };

const slug = nested("slug", "name");
const choice = nested("value");
const address = nested("address");

const site = z.object({ id: rowId, region: nested("name") });

const ipAddress = z.object({
  address: z.string(),
  status: choice,
  role: choice,
  assigned_object: z.object({ device: reference, virtual_machine: reference }).optional().catch(undefined),
});

const host = z.object({
  id: rowId,
  // An unnamed device is allowed.
  name: z.string().nullish(),
  description: optionalText,
  serial: optionalText,
  asset_tag: optionalText,
  status: choice,
  role: slug,
  // Its name before 3.6.
  device_role: slug,
  device_type: z
    .object({ model: optionalText, manufacturer: nested("name") })
    .optional()
    .catch(undefined),
  site: z.unknown().optional(),
  location: slug,
  rack: nested("name"),
  tenant: slug,
  platform: slug,
  cluster: nested("name"),
  primary_ip: address,
  primary_ip4: address,
  primary_ip6: address,
  oob_ip: address,
  tags: z.unknown().optional(),
});

const prefix = z
  .object({
    prefix: z.string(),
    status: choice,
    description: optionalText,
    site: nested("name"),
    // In its place since 4.2.
    scope: nested("name"),
  })
  .transform((row): Prefix => ({
    cidr: row.prefix,
    isInUse: (row.status ?? "active") === "active",
    site: row.site ?? row.scope,
    description: row.description,
  }));

function foundOf(
  row: z.output<typeof host>,
  regions: ReadonlyMap<unknown, string | undefined>,
  type?: string,
): Found {
  const { status, location, rack, tenant, platform, cluster } = row;
  const role = row.role ?? row.device_role;
  const own = {
    site: textOf(row.site, "slug", "name"),
    role,
    status,
    location,
    rack,
    tenant,
    platform,
    cluster,
  };
  return {
    id: String(row.id),
    addresses: [row.primary_ip4, row.primary_ip, row.primary_ip6, row.oob_ip].filter(
      (each) => each !== undefined,
    ),
    fields: {
      hostname: row.name,
      description: row.description,
      type: type ?? typeOf(role),
      vendor_name: row.device_type?.manufacturer,
      model: row.device_type?.model,
      uid_alt: row.asset_tag,
      hw_info: { serial_number: row.serial },
      region: regions.get(reference.parse(row.site)?.id),
      tags: withTags(own, row.tags),
    },
  };
}

export const netbox: Provider<SpecOf<"netbox">> = {
  async sync(run) {
    const { device_filter, virtual_machines, virtual_machine_filter, prefix_filter } = run.spec;
    const ipam = new Ipam(run, "netbox");
    await ipam.knock(DEVICES);

    const regions = new Map<unknown, string | undefined>();
    await ipam.readDetail(
      { what: "sites", path: "/api/dcim/sites/", query: BY_ID, row: site },
      ({ id, region }) => regions.set(id, region),
    );
    const query = { ...BY_ID, assigned_to_interface: "true" };
    await ipam.readDetail(
      { what: "IP addresses", path: "/api/ipam/ip-addresses/", query, row: ipAddress },
      (row) => {
        const { device, virtual_machine } = row.assigned_object ?? {};
        if (!isOwnAddress(row.role, row.status)) return;
        if (device) ipam.assign(`device/${device.id}`, row.address);
        if (virtual_machine) ipam.assign(`vm/${virtual_machine.id}`, row.address);
      },
    );

    const device = host.transform((row) => foundOf(row, regions));
    await ipam.readDevices(
      { what: "devices", path: DEVICES, query: LEAN, filter: device_filter, row: device },
      "device",
      true,
    );
    if (virtual_machines) {
      const [path, row] = [
        "/api/virtualization/virtual-machines/",
        host.transform((each) => foundOf(each, regions, "Virtual")),
      ];
      await ipam.readDevices(
        { what: "virtual machines", path, query: LEAN, filter: virtual_machine_filter, row },
        "vm",
        false,
      );
    }
    await ipam.readPrefixes({
      what: "prefixes",
      path: "/api/ipam/prefixes/",
      query: BY_ID,
      filter: prefix_filter,
      row: prefix,
    });
  },
};
