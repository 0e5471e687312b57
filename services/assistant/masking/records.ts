import sql from "sql-template-tag";
import { z } from "zod";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import {
  KEPT_REQUESTS,
  assistantRequest,
  getAssistantRequest,
  listAssistantRequests,
} from "../../../shared/contracts/assistant-requests.ts";
import { notFound } from "../../../shared/contracts/errors.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { contains, equals, queryPage } from "../../../shared/postgres/paging.ts";
import type { Outgoing } from "../providers/transport.ts";
import type { TurnRequest, TurnResult } from "./turn.ts";

export type Ending = Readonly<{ usage: TurnResult["usage"] } | { error: string }>;

/** The record of what left. */
export type Records = Readonly<{
  /** Gives the means to say how it ended. Nothing may leave before this has resolved. */
  leaving: (request: TurnRequest, outgoing: Outgoing) => Promise<(ending: Ending) => Promise<void>>;
  withheld: (request: TurnRequest, why: string) => Promise<void>;
}>;

const WITHOUT_BODY = sql`id, created_at, purpose, actor, subject, provider, model, masked, url, bytes, outcome, error,
  input_tokens, output_tokens`;

async function insert(
  tx: Transaction,
  request: TurnRequest,
  outgoing?: Outgoing,
  error?: string,
): Promise<string> {
  const { tenant, origin, provider } = request;
  const { id } = await tx.one(
    z.object({ id: z.string() }),
    sql`
      INSERT INTO assistant_requests (tenant, purpose, actor, subject, provider, model, masked, url, headers, body, outcome, error)
      VALUES (${tenant}, ${origin.purpose}, ${origin.actor}, ${origin.subject}, ${provider.provider}, ${provider.model},
        ${provider.mask}, ${outgoing?.url}, ${outgoing && JSON.stringify(outgoing.headers)}, ${outgoing?.body},
        ${outgoing ? "sent" : "withheld"}, ${error})
      RETURNING id`,
  );
  await tx.run(sql`
    DELETE FROM assistant_requests WHERE number <= (
      SELECT max(number) FROM (
        SELECT number, count(*) OVER newer AS requests, sum(bytes) OVER newer AS bytes
        FROM assistant_requests WINDOW newer AS (ORDER BY number DESC)
      ) AS running
      WHERE requests > ${KEPT_REQUESTS.count} OR bytes > ${KEPT_REQUESTS.bytes})`);
  return id;
}

export function storedRecords({ db, notify }: Pick<ServiceContext, "db" | "notify">): Records {
  const write = async <T>(tenant: string, work: (tx: Transaction) => Promise<T>): Promise<T> => {
    const result = await db.inTenant(tenant, work);
    notify(tenant, ["assistant_requests"]);
    return result;
  };
  return {
    leaving: async (request, outgoing) => {
      const id = await write(request.tenant, (tx) => insert(tx, request, outgoing));
      return async (ending) => {
        const set =
          "error" in ending
            ? sql`outcome = 'failed', error = ${ending.error}`
            : sql`outcome = 'answered', input_tokens = ${ending.usage?.input_tokens}, output_tokens = ${ending.usage?.output_tokens}`;
        await write(request.tenant, (tx) =>
          tx.run(sql`UPDATE assistant_requests SET ${set} WHERE id = ${id}`),
        );
      };
    },
    withheld: async (request, why) => {
      await write(request.tenant, (tx) => insert(tx, request, undefined, why));
    },
  };
}

export async function forgetOldRequests(tx: Transaction): Promise<void> {
  await tx.run(
    sql`DELETE FROM assistant_requests WHERE created_at < now() - make_interval(days => ${KEPT_REQUESTS.days})`,
  );
}

export const recordHandlers: readonly Handler[] = [
  handle(listAssistantRequests, (input, call) =>
    call.read((tx) =>
      queryPage(tx, input, {
        row: assistantRequest,
        select: WITHOUT_BODY,
        from: sql`assistant_requests`,
        where: [
          equals("purpose", input.purpose),
          equals("outcome", input.outcome),
          equals("subject", input.subject),
          contains(["body"], input.search),
        ],
        order: [["number", "bigint", "descending"]],
      }),
    ),
  ),
  handle(getAssistantRequest, async ({ id }, call) => {
    const found = await call.read((tx) =>
      tx.first(getAssistantRequest.output, sql`SELECT * FROM assistant_requests WHERE id = ${id}`),
    );
    if (!found) throw notFound("request", id);
    return found;
  }),
];
