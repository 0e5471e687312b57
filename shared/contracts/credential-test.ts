import { z } from "zod";
import { DEFAULT_PARTITION } from "./access.ts";
import { action } from "./action.ts";
import { hostAddress } from "./address-ranges.ts";
import { snmpCredentialFields } from "./credentials.ts";
import { discoveredHost } from "./discovered-hosts.ts";
import { object, port, resourceName, slug } from "./fields.ts";
import { SNMP_PORT, snmpError } from "./snmp.ts";

const unsavedCredential = object(snmpCredentialFields);
export type UnsavedCredential = z.output<typeof unsavedCredential>;

export const testCredential = action({
  name: "discovery.testCredential",
  summary: "Try a saved or an unsaved SNMP credential on a host",
  // Who may write a range can already have a saved SNMP credential sent to any address.
  access: "discovery:write",
  audit: "credential.test",
  timeoutMs: 45_000,
  route: { method: "POST", path: "/api/credentials/test" },
  input: object({
    ip: hostAddress,
    port: port.default(SNMP_PORT),
    partition: slug.default(DEFAULT_PARTITION),
    agent: slug.optional().describe("Any of the partition unless set"),
    credential: resourceName.optional().describe("A saved one, of type snmp"),
    unsaved: unsavedCredential.optional().describe("In place of `credential`; it is stored nowhere"),
  }).refine(({ credential, unsaved }) => (credential === undefined) !== (unsaved === undefined), {
    path: ["credential"],
    error: "give either credential or unsaved",
  }),
  output: z.object({
    ok: z.boolean(),
    error: snmpError.nullable(),
    message: z.string(),
    agent: z.string(),
    system: discoveredHost.shape.system,
  }),
});
export type CredentialTest = z.output<typeof testCredential.output>;
