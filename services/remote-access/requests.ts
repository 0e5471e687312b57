import sql from "sql-template-tag";
import type { z } from "zod";
import type { Call } from "../../shared/cluster/call.ts";
import { handle, type Handler, type ServiceContext } from "../../shared/cluster/service.ts";
import { RookeryError, notFound } from "../../shared/contracts/errors.ts";
import { endingOf } from "../../shared/contracts/terminal-wire.ts";
import {
  TICKET_TTL_MS,
  endSession,
  getLogins,
  getSession,
  listSessions,
  requestSession,
  terminalSession,
} from "../../shared/contracts/terminals.ts";
import { takeTurn } from "../../shared/kinds/store.ts";
import { recordAudit } from "../../shared/postgres/audit.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { allOf, contains, equals, queryPage } from "../../shared/postgres/paging.ts";
import { generateToken, hashToken } from "../../shared/tokens.ts";
import { decide, isRefusal, standingOf, storedGrant, type Standing } from "./decision.ts";
import { closeSession, factsOf, fromNow, sessionRow, takeStep, type SessionRow } from "./session-rows.ts";
import { loginsOf, type Login } from "./terms.ts";

const MAX_UNUSED_TICKETS = 50;

/** Undefined for those who see everyone's sessions. */
function onlyUser({ principal }: Call): string | undefined {
  return principal.permissions.includes("remote_access:write") ? undefined : principal.id;
}

async function visibleSession(tx: Transaction, call: Call, id: string): Promise<SessionRow> {
  const where = allOf([equals("id", id), equals("user_id", onlyUser(call))]);
  const row = await tx.first(sessionRow, sql`SELECT * FROM terminal_sessions ${where}`);
  if (!row) throw notFound("terminal session", id);
  return row;
}

/** What users call. */
export function requestHandlers(context: ServiceContext): Handler[] {
  async function issueTicket(
    input: z.output<typeof requestSession.input>,
    call: Call,
  ): Promise<z.input<typeof requestSession.output>> {
    const { user, device, mode, terms, grant } = await decide(context, call.origin, input);
    const ticket = generateToken("rkt");
    return call.write({ topics: ["terminals"] }, async (tx) => {
      await takeTurn(tx, call.tenant, "tickets", user.id);
      const unused = await tx.run(sql`
        SELECT FROM terminal_sessions WHERE status = 'requested' AND user_id = ${user.id} AND held_until > now()`);
      if (unused >= MAX_UNUSED_TICKETS) {
        throw new RookeryError("rate_limited", `this user holds ${MAX_UNUSED_TICKETS} unused tickets`, {
          retry_after_seconds: TICKET_TTL_MS / 1000,
        });
      }
      const row = await tx.one(
        sessionRow,
        sql`
          INSERT INTO terminal_sessions (
            tenant, ticket_hash, held_until, mode, user_id, username, home_tenant, sign_in_id, source_address,
            device_uid, device_name, partition, ip, port, principal, method, policies
          ) VALUES (
            ${call.tenant}, ${hashToken(ticket)}, ${fromNow(TICKET_TTL_MS)}, ${mode}, ${user.id}, ${user.name},
            ${user.home_tenant}, ${call.origin.session_id}, ${call.origin.address ?? null},
            ${device.uid}, ${device.hostname ?? device.key}, ${device.partition}, ${device.ip}, ${input.port},
            ${input.principal}, ${input.method}, ${terms.policies}
          ) RETURNING *`,
      );
      return {
        result: { ...row, ticket, ticket_expires_at: row.held_until },
        target: row.device_name,
        details: { ...factsOf(row), credential_rule: grant?.rule },
      };
    });
  }

  async function usableLogins(standing: Standing): Promise<{ logins: Login[]; refusal: string | null }> {
    const logins: Login[] = [];
    let refusal = `no SSH policy gives ${standing.person.username} an account on this device`;
    for (const login of loginsOf(standing.policies, standing.person)) {
      const grant = login.method === "stored" ? await storedGrant(context, standing, login) : undefined;
      if (typeof grant === "string") refusal = grant;
      else logins.push(login);
    }
    return { logins, refusal: logins.length > 0 ? null : refusal };
  }

  return [
    handle(getLogins, async ({ device }, call) => {
      const standing = await standingOf(context, call.origin, device, "ssh");
      return { mode: standing.mode, ...(await usableLogins(standing)) };
    }),

    handle(requestSession, (input, call) =>
      issueTicket(input, call).catch(async (error: unknown) => {
        if (!isRefusal(error)) throw error;
        const { device, ...login } = input;
        await takeStep(context, call.tenant, (tx) =>
          recordAudit(tx, {
            tenant: call.tenant,
            actor: call.principal,
            address: call.origin.address,
            action: "terminal.request",
            target: device,
            outcome: "failure",
            details: { ...login, reason: error.code, message: error.message },
          }),
        );
        throw error;
      }),
    ),

    handle(listSessions, (input, call) =>
      call.read((tx) =>
        queryPage(tx, input, {
          row: terminalSession,
          select: sql`*`,
          from: sql`terminal_sessions`,
          where: [
            equals("user_id", onlyUser(call)),
            equals("status", input.status),
            contains(["username", "device_name", "ip", "principal"], input.search),
          ],
          order: [["number", "bigint", "descending"]],
        }),
      ),
    ),

    handle(getSession, ({ id }, call) => call.read((tx) => visibleSession(tx, call, id))),

    handle(endSession, ({ id }, call) =>
      call.write({ topics: ["terminals", "terminal_rights"] }, async (tx) => {
        const row = await visibleSession(tx, call, id);
        if (row.status === "closed") throw new RookeryError("conflict", "this session has ended already");
        const reason = row.user_id === call.principal.id ? "closed_by_user" : "ended_by_admin";
        await closeSession(tx, id, endingOf(reason, `${call.principal.name} ended the session`));
        const details = { ...factsOf(row), username: row.username };
        return { result: await visibleSession(tx, call, id), target: row.device_name, details };
      }),
    ),
  ];
}
