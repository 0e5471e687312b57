import { isRecord, omit } from "../../../shared/collections.ts";
import { normalAddress } from "../../../shared/contracts/addresses.ts";
import {
  MAX_OTHER_ADDRESSES,
  reportedFields,
  type AddressClaim,
  type DeviceReport,
} from "../../../shared/contracts/device-reports.ts";
import { MAX_TAGS } from "../../../shared/contracts/tags.ts";
import type { Found } from "../provider.ts";

/** They name no host that an agent could reach. */
const NO_HOST = /^(0\.|169\.254\.|::$|fe80:|ff[\da-f]{2}:|2(2[4-9]|[3-5]\d)\.)/;
/** Half stay free for a user's own. */
const MAX_REPORTED_TAGS = MAX_TAGS / 2;

/** Other systems write null or nothing where they have no value. */
function withoutBlanks(record: object): Record<string, unknown> {
  const entries = Object.entries(record).flatMap(([name, given]: [string, unknown]): [string, unknown][] => {
    const value = isRecord(given) ? withoutBlanks(given) : typeof given === "string" ? given.trim() : given;
    const isBlank = isRecord(value) ? Object.keys(value).length === 0 : (value ?? "") === "";
    return isBlank ? [] : [[name, value]];
  });
  return Object.fromEntries(entries);
}

export function labelOf({ id, fields: { hostname, name } }: Pick<Found, "id" | "fields">): string {
  const called = hostname ?? name;
  return typeof called === "string" && called !== "" ? `${called.slice(0, 64)} (${id})` : id;
}

function claimOf({ vouched }: Found, addresses: readonly string[]): AddressClaim | undefined {
  if (!vouched) return undefined;
  return { addresses: addresses.filter((ip) => !vouched.addresses.includes(ip)), macs: [...vouched.macs] };
}

/** What the inventory can take of it. `warn` hears of the rest. */
export function reportOf(found: Found, warn: (message: string) => void): DeviceReport {
  const complain = (problem: string): void => warn(`${labelOf(found)}: ${problem}`);
  const valid = found.addresses.flatMap((given) => {
    const address = normalAddress(given.trim().replace(/\/\d+$/, ""));
    if (address === undefined) complain(`"${given.slice(0, 64)}" is no IP address`);
    return address === undefined || NO_HOST.test(address) ? [] : address;
  });
  const [ip, ...others] = new Set(valid);

  let fields = withoutBlanks(found.fields);
  if (isRecord(fields.tags) && Object.keys(fields.tags).length > MAX_REPORTED_TAGS) {
    complain(`only its first ${MAX_REPORTED_TAGS} tags are kept`);
    fields.tags = Object.fromEntries(Object.entries(fields.tags).slice(0, MAX_REPORTED_TAGS));
  }
  let parsed = reportedFields.safeParse(fields);
  for (const { path, message } of parsed.error?.issues ?? []) {
    complain(`its ${path.join(".")} is left out (${message})`);
    const [name = "", key] = path.map(String);
    const inner = fields[name];
    fields =
      key !== undefined && isRecord(inner) ? { ...fields, [name]: omit(inner, [key]) } : omit(fields, [name]);
  }
  if (!parsed.success) parsed = reportedFields.safeParse(withoutBlanks(fields));
  const addresses = others.sort().slice(0, MAX_OTHER_ADDRESSES);
  return {
    id: found.id,
    ip,
    addresses,
    fields: parsed.data ?? {},
    claim: ip === undefined ? undefined : claimOf(found, [ip, ...addresses]),
    is_partial: found.isPartial ?? false,
  };
}
