import ipaddr from "ipaddr.js";
import { z } from "zod";
import { DEFAULT_PARTITION } from "./access.ts";

/** The one spelling of an IP address; undefined for anything else. `010.0.0.1` is refused: some read it as octal. */
export function normalAddress(text: string): string | undefined {
  if (z.regexes.ipv4.test(text)) return text;
  if (!text.includes(":") || text.includes("%") || !ipaddr.IPv6.isValid(text)) return undefined;
  const address = ipaddr.IPv6.parse(text);
  return address.isIPv4MappedAddress() ? address.toIPv4Address().toString() : address.toRFC5952String();
}

/** Without the brackets that a URL puts round an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

/** What a device is known by: `192.0.2.1`, or `192.0.2.1@branch` outside the default partition. */
export function deviceKey(partition: string, address: string): string {
  return partition === DEFAULT_PARTITION ? address : `${address}@${partition}`;
}

const MAC = /^(?:[\da-f]{12}|[\da-f]{4}([.-])[\da-f]{4}\1[\da-f]{4}|[\da-f]{6}-[\da-f]{6})$/;
const MAC_IN_OCTETS = /^[\da-f]{1,2}([: -])(?:[\da-f]{1,2}\1){4}[\da-f]{1,2}$/;

/** Lower case with colons, from any vendor's way of writing it; undefined if it is no MAC address. */
export function normalMac(text: string): string | undefined {
  const lower = text.toLowerCase();
  if (MAC.test(lower)) return lower.match(/[\da-f]{2}/g)?.join(":");
  if (!MAC_IN_OCTETS.test(lower)) return undefined;
  const octets = lower.split(/[: -]/);
  return octets.map((octet) => octet.padStart(2, "0")).join(":");
}
