import { z } from "zod";
import { action } from "./action.ts";
import { flag, nothing, object, slug, timestamp } from "./fields.ts";

/** The variable of examples/ansible/ssh-ca.yml that takes a list of the lines of `ca.pub`. */
export const CA_KEYS_VARIABLE = "rookery_ssh_ca_public_keys";

export const ROTATION_STEPS = ["publish", "activate", "retire", "cancel"] as const;
export type RotationStep = (typeof ROTATION_STEPS)[number];

export const authorityKey = z.object({
  state: z
    .enum(["signing", "next", "previous"])
    .describe("`next` is published and does not sign yet; `previous` is published and signs no more"),
  public_key: z.string().describe("As a line of OpenSSH"),
  fingerprint: z.string(),
  created_at: timestamp,
  signed_until: timestamp.nullable().describe("When the last of its certificates expires"),
});
export type AuthorityKey = z.output<typeof authorityKey>;

export function nextSteps(keys: readonly AuthorityKey[]): RotationStep[] {
  const states = keys.map(({ state }) => state);
  if (states.includes("next")) return ["activate", "cancel"];
  return states.includes("previous") ? ["retire"] : ["publish"];
}

const authority = z.object({ keys: z.array(authorityKey) });

export const getSshAuthority = action({
  name: "remote-access.getAuthority",
  summary: "The keys of the tenant's SSH user CA, the one that signs first",
  access: "remote_access:read",
  route: { method: "GET", path: "/api/remote-access/ca" },
  input: nothing,
  output: authority,
});

export const getSshAuthorityText = action({
  name: "remote-access.getAuthorityText",
  summary: "The tenant's SSH user CA, as an OpenSSH public key line; two lines during a rotation",
  access: "devices:read",
  route: { method: "GET", path: "/api/remote-access/ca.pub" },
  input: nothing,
  output: z.string(),
});

export const rotateSshAuthority = action({
  name: "remote-access.rotateAuthority",
  summary: "Take a step in the rotation of the SSH user CA",
  access: "remote_access:write",
  audit: "ssh_ca.rotate",
  route: { method: "POST", path: "/api/remote-access/ca/rotate" },
  input: object({
    step: z
      .enum(ROTATION_STEPS)
      .describe("`publish` a new key, `activate` it, `retire` the old one; or `cancel` before `activate`"),
    force: flag.default(false).describe("Retire a key whose certificates have not all expired"),
  }),
  output: authority,
});

export const getSshAuthorityKeys = action({
  name: "remote-access.getAuthorityKeys",
  summary: "The lines of a tenant's `ca.pub`",
  access: "internal",
  input: object({ tenant: slug }),
  output: z.object({ public_keys: z.array(z.string()) }),
});
