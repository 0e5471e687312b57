import sql from "sql-template-tag";
import { handle, type Handler } from "../../../shared/cluster/service.ts";
import type { Principal } from "../../../shared/contracts/access.ts";
import {
  conversation,
  deleteConversation,
  getConversation,
  listConversations,
  turn,
  type Conversation,
  type Turn,
} from "../../../shared/contracts/assistant-chat.ts";
import { notFound } from "../../../shared/contracts/errors.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { equals, queryPage } from "../../../shared/postgres/paging.ts";
import { ANSWER_COLUMNS } from "../answers/held-answers.ts";

const COLUMNS = sql`id, title, created_at, last_asked_at`;

export function ownerOf({ type, id }: Principal): string {
  return `${type}:${id}`;
}

/** Anyone else's does not exist, not even for an admin. */
export async function ownConversation(tx: Transaction, caller: Principal, id: string): Promise<Conversation> {
  const found = await tx.first(
    conversation,
    sql`SELECT ${COLUMNS} FROM assistant_conversations WHERE id = ${id} AND owner = ${ownerOf(caller)}`,
  );
  if (!found) throw notFound("conversation", id);
  return found;
}

export function turnsOf(tx: Transaction, id: string): Promise<Turn[]> {
  return tx.rows(
    turn,
    sql`SELECT number, question, ${ANSWER_COLUMNS} FROM assistant_turns WHERE conversation_id = ${id} ORDER BY number`,
  );
}

export const conversationHandlers: readonly Handler[] = [
  handle(listConversations, (input, call) =>
    call.read((tx) =>
      queryPage(tx, input, {
        row: conversation,
        select: COLUMNS,
        from: sql`assistant_conversations`,
        where: [equals("owner", ownerOf(call.principal))],
        order: [
          ["(extract(epoch FROM last_asked_at) * 1000000)::bigint", "bigint", "descending"],
          ["id::text", "text"],
        ],
      }),
    ),
  ),

  handle(getConversation, ({ id }, call) =>
    call.read(async (tx) => ({
      ...(await ownConversation(tx, call.principal, id)),
      turns: await turnsOf(tx, id),
    })),
  ),

  handle(deleteConversation, ({ id }, call) =>
    call.write({ topics: ["conversations"] }, async (tx) => {
      await ownConversation(tx, call.principal, id);
      await tx.run(sql`DELETE FROM assistant_conversations WHERE id = ${id}`);
      return { result: {}, target: id };
    }),
  ),
];
