import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { Background } from "../../shared/loops.ts";
import { authorityHandlers, resealAuthorityKeys } from "./authority.ts";
import { hostKeyHandlers } from "./host-keys.ts";
import { loginHandler } from "./logins.ts";
import { policyHandlers } from "./policies.ts";
import { requestHandlers } from "./requests.ts";
import { ticketHandler } from "./tickets.ts";
import { sweepSessions, upkeepHandlers } from "./upkeep.ts";

const SWEEP_EVERY_MS = 30_000;

/** Decides who gets a shell where, and keeps the record. No byte of a terminal passes through it. */
export function createRemoteAccess(context: ServiceContext): Service {
  const { db, keyring, rpc, log } = context;
  const background = new Background(log);

  return {
    handlers: [
      ...authorityHandlers(context),
      ...policyHandlers(rpc),
      ...hostKeyHandlers(context),
      ...requestHandlers(context),
      ticketHandler(context),
      loginHandler(context),
      ...upkeepHandlers(context),
    ],
    prepare: () => db.asSystem((tx) => resealAuthorityKeys(tx, keyring)),
    start: () => background.repeat("close lapsed sessions", SWEEP_EVERY_MS, () => sweepSessions(context)),
    stop: () => background.stop(),
  };
}
