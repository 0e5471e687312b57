import { z } from "zod";
import { isRecord } from "../../../shared/collections.ts";
import { rowId } from "../calls/pages.ts";

// Reading other systems' rows, in which any field can be null, missing or of another shape than expected.

export const optionalText = z.string().optional().catch(undefined);
export const reference = z.object({ id: rowId }).optional().catch(undefined);

/** A related object or a choice, by the first of these keys that it has. */
export function textOf(value: unknown, ...keys: string[]): string | undefined {
  if (typeof value === "string") return value;
  if (!isRecord(value)) return undefined;
  return keys
    .map((key) => value[key])
    .find((each): each is string => typeof each === "string" && each !== "");
}

export function nested(...keys: string[]): z.ZodType<string | undefined> {
  return z
    .unknown()
    .optional()
    .transform((value) => textOf(value, ...keys));
}

function keyOf(text: string): string {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return plain
    .replace(/[^\w-]+/g, "-")
    .replace(/^-+|-+$/g, "")
    .slice(0, 64);
}

/** `provider:proxmox` and `provider=proxmox` are a key and its value. Any other tag is a key, with `true`. */
function tagsOf(given: unknown): Record<string, string> {
  const pairs = (Array.isArray(given) ? given : []).flatMap((tag: unknown): [string, string][] => {
    const name = textOf(tag, "name", "slug") ?? "";
    const [, key, value = "true"] = /^([^:=]+)[:=]+\s*(\S.*)$/.exec(name) ?? [];
    const spelled = keyOf(key ?? textOf(tag, "slug") ?? name);
    return spelled === "" ? [] : [[spelled, value]];
  });
  // Sorted, so that of two with one key the same wins in each run.
  return Object.fromEntries(pairs.sort(([a, x], [b, y]) => (a + x < b + y ? -1 : 1)));
}

/** Its own fields come first, and no tag takes the place of one. */
export function withTags(own: Readonly<Record<string, string | undefined>>, tags: unknown): object {
  const set = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
  return { ...set, ...tagsOf(tags), ...set };
}

const ROLE_TYPES = [
  [/firewall/, "Firewall"],
  [/load.?balancer/, "Load Balancer"],
  [/router/, "Router"],
  [/switch|\b(leaf|spine)\b/, "Switch"],
  [/hypervisor|(?<!(console|terminal).?)server/, "Server"],
  [/laptop/, "Laptop"],
  [/desktop|workstation|personal computer/, "Desktop"],
  [/tablet/, "Tablet"],
  [/mobile/, "Mobile"],
  [/virtual machine/, "Virtual"],
] as const;

/** Undefined for a role that names none of OCSF's types, so that what discovery made of the device stays. */
export function typeOf(role: string | undefined): string | undefined {
  return ROLE_TYPES.find(([words]) => words.test(role?.toLowerCase() ?? ""))?.[1];
}

/** People give the address of the API as often as that of the site. */
export function rootOf(url: string): string {
  return url.replace(/(?<!\/)\/api(?:\/controller)?(?:\/v\d)?\/*$/, "");
}
