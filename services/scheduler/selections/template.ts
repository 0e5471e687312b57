import { hash } from "node:crypto";
import { omit } from "../../../shared/collections.ts";
import { checkSpec, type CheckSpec } from "../../../shared/contracts/checks.ts";
import type { DeviceFacts } from "../../../shared/contracts/devices.ts";
import { PLACEHOLDER, TEMPLATE_FIELDS, placeholdersIn } from "../../../shared/contracts/placeholders.ts";
import { SECRET_PREFIX } from "../../../shared/contracts/plugin-config.ts";
import { mapTexts } from "../../../shared/contracts/plugin-params.ts";
import { PROBE_FIELDS } from "../../../shared/contracts/probes.ts";
import { validate } from "../../../shared/contracts/validation.ts";

const MAX_NAME_LENGTH = 128;
const HASH_LENGTH = 8;

/** `ping@192.0.2.1`. It holds the address and not the hostname, which can change or be shared. */
export function generatedName(generator: string, deviceKey: string): string {
  // A name cannot end in a colon.
  const name = `${generator}@${deviceKey.replace(/::$/, "::0")}`;
  if (name.length <= MAX_NAME_LENGTH) return name;
  const digest = hash("sha256", name).slice(0, HASH_LENGTH);
  const room = Math.max(MAX_NAME_LENGTH - HASH_LENGTH - deviceKey.length - 2, 1);
  // Cutting must not leave half a surrogate pair.
  return `${generator.slice(0, room).replace(/(?<=.)[\ud800-\udbff]$/, "")}@${deviceKey}-${digest}`;
}

export type Expansion = Readonly<{ spec: CheckSpec }> | Readonly<{ problem: string }>;

function filledIn(text: string, { ip, hostname }: DeviceFacts): string {
  // A device must not get to choose which secret a plugin is given.
  if (text.startsWith(SECRET_PREFIX)) return text;
  return text.replace(PLACEHOLDER, (_, name: string, at: number) => {
    const filled = name === "ip" ? ip : (hostname ?? "");
    const isUrlHost = /^\w+:\/\/$/.test(text.slice(0, at));
    return isUrlHost && filled.includes(":") ? `[${filled}]` : filled;
  });
}

/** The check that `template` stands for on one device. */
export function expand(template: CheckSpec, device: DeviceFacts): Expansion {
  const { hostname } = device;
  const fields = omit(template, ["devices"]);

  for (const field of TEMPLATE_FIELDS) {
    const placeholders = placeholdersIn(fields[field]);
    if (placeholders.length === 0) continue;
    if (placeholders.includes("{hostname}")) {
      if (hostname === null) return { problem: "it has no hostname" };
      // A hostname is any text, and `a/b` or `a@b` would point a URL somewhere else.
      if (!PROBE_FIELDS.tcp.host.safeParse(hostname).success)
        return { problem: "its hostname is no DNS name" };
    }
    fields[field] = mapTexts(fields[field], (text) => filledIn(text, device));
  }

  const name = generatedName(template.name, device.key);
  const validated = validate(checkSpec, { ...fields, name, partition: device.partition });
  if (validated.ok) return { spec: validated.value };
  return { problem: validated.problems.map(({ field, message }) => `${field} ${message}`).join("; ") };
}
