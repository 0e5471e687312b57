import { isRecord } from "../../../shared/collections.ts";
import { normalAddress } from "../../../shared/contracts/addresses.ts";

/** Wherever they are, these fields and keys hold names of hosts. */
const NAME_FIELDS: ReadonlySet<string> = new Set([
  "cluster",
  "device",
  "device_name",
  "devname",
  "domain",
  "dst_hostname",
  "exporter_name",
  "guest",
  "host",
  "host.name",
  "hostname",
  "hosts",
  "remote_name",
  "router_name",
  "sender",
  "src_hostname",
  "switch",
  "sys_name",
]);

/** Of these, `name` is one too. */
export const NAMED_HOSTS: readonly string[] = [
  "devices",
  "flow_exporters",
  "virtual_clusters",
  "virtual_guests",
  "virtual_hosts",
];

/** `field` may lead into an object, as `unmapped.hostname` does. */
export function bearsNames(field: string, entity?: string): boolean {
  const steps = field.toLowerCase().split(".");
  if (field === "name") return entity !== undefined && NAMED_HOSTS.includes(entity);
  if (steps.slice(-2).join(".") === "device.name") return true;
  return [1, 2].some((length) => NAME_FIELDS.has(steps.slice(-length).join(".")));
}

/** The names in the value of such a field. A device that has no name goes by its address, which is none. */
export function namesOf(value: unknown): string[] {
  return [value]
    .flat()
    .filter((each) => typeof each === "string")
    .filter((each) => each !== "" && normalAddress(each.split("@")[0] ?? "") === undefined);
}

export function* namesIn(value: unknown, entity?: string, path = ""): Generator<string> {
  if (Array.isArray(value)) for (const each of value) yield* namesIn(each, entity, path);
  else if (isRecord(value)) {
    for (const [key, each] of Object.entries(value))
      yield* namesIn(each, entity, path ? `${path}.${key}` : key);
  } else if (bearsNames(path, entity)) yield* namesOf(value);
}

/** Those that the data holds, whole or without their domain. */
export function namesShownIn(data: unknown, names: Iterable<string>): string[] {
  const shown = JSON.stringify(data).toLowerCase();
  const startOf = (name: string): string => JSON.stringify(name.toLowerCase().split(".")[0]).slice(1, -1);
  return [...names].filter((name) => shown.includes(startOf(name)));
}
