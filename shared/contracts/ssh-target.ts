import { z } from "zod";

// Apart from the other contracts, which an idle agent has no memory to spare for.

export const LOGIN_METHODS = ["certificate", "password", "key", "stored"] as const;
export const loginMethod = z.enum(LOGIN_METHODS);
export type LoginMethod = z.output<typeof loginMethod>;

export const sshTarget = z.object({
  ip: z.string(),
  port: z.int(),
  principal: z.string(),
  method: loginMethod,
  legacy_algorithms: z.boolean(),
  known_key_types: z.array(z.string()).describe("Asked for first, as a host has keys of several types"),
});
export type SshTarget = z.output<typeof sshTarget>;
