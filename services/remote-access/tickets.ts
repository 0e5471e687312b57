import sql from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../shared/cluster/call.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { getRoster, type RosterEntry } from "../../shared/contracts/presence.ts";
import { endingOf, type Ending } from "../../shared/contracts/terminal-wire.ts";
import { SESSION_LEASE_MS, redeemTicket, type Attached } from "../../shared/contracts/terminals.ts";
import { takeTurn } from "../../shared/kinds/store.ts";
import { onlineIn, type OnlineAgent } from "../../shared/online-agents.ts";
import { recordAudit } from "../../shared/postgres/audit.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { REMOTE_ACCESS_CAPABILITY } from "../../shared/terminal/messages.ts";
import type { Decision } from "./decision.ts";
import { trustedKeysOf } from "./host-keys.ts";
import {
  LIVE,
  auditStep,
  closeSession,
  decideAgain,
  factsOf,
  fromNow,
  hostOf,
  lockSession,
  sessionRow,
  takeStep,
  type SessionRow,
} from "./session-rows.ts";

export const TICKET_EXPIRED = endingOf("ticket_expired", "the ticket was not used within 60 s");
/** Whoever holds another's ticket learns nothing from it. */
const NOT_VALID = endingOf("ticket_refused", "this ticket is not valid; ask for another");

function ableAgents(roster: readonly RosterEntry[], row: SessionRow, only?: string): OnlineAgent[] | Ending {
  const { tenant, partition } = row;
  const scoped = roster.filter((each) => each.tenant === tenant && each.name === (only ?? each.name));
  const able = scoped.filter(({ capabilities }) => capabilities?.includes(REMOTE_ACCESS_CAPABILITY));
  const agents = onlineIn(able, tenant, partition);
  if (agents.length > 0) return agents;

  const [unable] = onlineIn(scoped, tenant, partition);
  if (!unable) {
    const missing = only ? `the agent ${only} is not` : `no agent of the partition ${partition} is`;
    return endingOf("no_agent", `${missing} online`);
  }
  const why = scoped.find(({ name }) => name === unable.name)?.lacking[REMOTE_ACCESS_CAPABILITY];
  return endingOf("no_agent", `the agent ${unable.name} opens no terminals: ${why ?? "it is too old"}`);
}

export function ticketHandler(context: ServiceContext): Handler {
  const { db, rpc, settings } = context;

  /** The least busy agent, if the caps leave room. Openers count in turn, so each sees all before it. */
  async function takeRoom(
    tx: Transaction,
    row: SessionRow,
    agents: OnlineAgent[],
  ): Promise<OnlineAgent | Ending> {
    const { terminalsPerUser, terminalsPerDevice, terminalsPerAgent } = settings;
    await takeTurn(tx, row.tenant, "terminals");
    const live = await tx.rows(
      sessionRow.pick({ user_id: true, device_uid: true, agent: true }),
      sql`SELECT user_id, device_uid, agent FROM terminal_sessions WHERE ${LIVE}`,
    );
    const count = (field: keyof (typeof live)[number], value: string): number =>
      live.filter((each) => each[field] === value).length;
    const full = (who: string, limit: number): Ending =>
      endingOf("limit_reached", `${who} at the limit of ${limit} terminals at once`);

    if (count("user_id", row.user_id) >= terminalsPerUser)
      return full(`${row.username} is`, terminalsPerUser);
    if (count("device_uid", row.device_uid) >= terminalsPerDevice)
      return full(`${row.device_name} is`, terminalsPerDevice);
    const [agent] = agents.toSorted((a, b) => count("agent", a.name) - count("agent", b.name));
    return agent && count("agent", agent.name) < terminalsPerAgent
      ? agent
      : full("each agent that reaches this device is", terminalsPerAgent);
  }

  async function refuseTicket(tx: Transaction, call: Call, reason: string, row?: SessionRow): Promise<void> {
    await recordAudit(tx, {
      tenant: row?.tenant ?? call.tenant,
      actor: call.principal,
      address: call.origin.address,
      action: "terminal.attach",
      target: row?.device_name ?? "",
      outcome: "failure",
      details: { ...(row && factsOf(row)), reason },
    });
  }

  /** Undefined if the ticket is the caller's to use. */
  async function checkTicket(tx: Transaction, call: Call, id: string): Promise<Ending | undefined> {
    const row = await lockSession(tx, id);
    const [isLate] = await tx.column(z.boolean(), sql`SELECT ${row.held_until}::timestamptz <= now()`);
    const isUnused = row.status === "requested";
    if (row.user_id !== call.principal.id || row.sign_in_id !== call.origin.session_id) {
      await refuseTicket(tx, call, "ticket_of_another", row);
      if (isUnused)
        await closeSession(tx, id, endingOf("ticket_refused", "someone else presented the ticket"));
      return NOT_VALID;
    }
    if (isUnused ? isLate : row.close_reason === "ticket_expired") {
      await refuseTicket(tx, call, "ticket_expired", row);
      return closeSession(tx, id, TICKET_EXPIRED);
    }
    if (isUnused) return undefined;
    await refuseTicket(tx, call, "ticket_reused", row);
    return endingOf("ticket_refused", "this ticket has been used; ask for another");
  }

  async function attach(
    tx: Transaction,
    row: SessionRow,
    decision: Decision,
    roster: readonly RosterEntry[],
  ): Promise<Attached | Ending> {
    const { terms, grant } = decision;
    const agents = ableAgents(roster, row, grant?.agent);
    const agent = "reason" in agents ? agents : await takeRoom(tx, row, agents);
    if ("reason" in agent) return agent;

    await tx.run(sql`
      UPDATE terminal_sessions SET status = 'connecting', agent = ${agent.name}, policies = ${terms.policies},
        held_until = ${fromNow(SESSION_LEASE_MS)}
      WHERE id = ${row.id}`);
    await auditStep(tx, { ...row, agent: agent.name }, "terminal.attach", { poller: agent.poller });
    const known = await trustedKeysOf(tx, hostOf(row, decision));
    const known_key_types = [...new Set(known.map(({ key_type }) => key_type))];
    return {
      tenant: row.tenant,
      id: row.id,
      agent: agent.name,
      poller: agent.poller,
      target: { ...row, legacy_algorithms: terms.legacyAlgorithms, known_key_types },
      idle_timeout_ms: terms.idleTimeoutMs,
      max_duration_ms: terms.maxDurationMs,
    };
  }

  return handle(redeemTicket, async ({ ticket_hash }, call) => {
    const hash = Buffer.from(ticket_hash, "hex");
    const row = await db.asSystem((tx) =>
      tx.first(sessionRow, sql`SELECT * FROM terminal_sessions WHERE ticket_hash = ${hash}`),
    );
    // A tenant's audit log names no user of another.
    if (!row || (row.tenant !== call.tenant && call.principal.role !== "super_admin")) {
      await takeStep(context, call.tenant, (tx) => refuseTicket(tx, call, "ticket_unknown"));
      return { refusal: NOT_VALID };
    }

    const [decision, roster] = await Promise.all([decideAgain(context, row), rpc(getRoster, {})]);
    return takeStep(context, row.tenant, async (tx) => {
      const refusal = await checkTicket(tx, call, row.id);
      if (refusal) return { refusal };
      const outcome = "reason" in decision ? decision : await attach(tx, row, decision, roster);
      return "reason" in outcome ? { refusal: await closeSession(tx, row.id, outcome) } : outcome;
    });
  });
}
