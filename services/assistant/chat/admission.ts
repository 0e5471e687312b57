import sql from "sql-template-tag";
import { z } from "zod";
import type { Call } from "../../../shared/cluster/call.ts";
import type { Turn } from "../../../shared/contracts/assistant-chat.ts";
import type { AssistantSettings } from "../../../shared/contracts/assistant.ts";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { takeTurn } from "../../../shared/kinds/store.ts";
import type { Transaction } from "../../../shared/postgres/database.ts";
import { HOLD, UNDER_WAY } from "../answers/held-answers.ts";
import { maskingState, type MaskingState, type Message } from "../masking/turn.ts";
import { requireFeature, settingsOf } from "../settings.ts";
import { ownConversation, ownerOf, turnsOf } from "./conversations.ts";
import { historyOf } from "./history.ts";

export const MAX_UNDER_WAY = { owner: 4, tenant: 16, node: 128 };
const MAX_TURNS = 50;
/** For each owner. The one that has rested longest makes room, so that a script never has to tidy up. */
const MAX_CONVERSATIONS = 200;
const TITLE_LENGTH = 80;

export type Admitted = Readonly<{
  id: string;
  conversationId: string;
  settings: AssistantSettings;
  messages: Message[];
  state: MaskingState | undefined;
}>;

export function tooMany(limit: number, where: string): RookeryError {
  const message = `${limit} questions are being answered ${where}, which is the limit; ask again when one is done`;
  return new RookeryError("rate_limited", message, { retry_after_seconds: 5 });
}

async function requireRoom(tx: Transaction, owner: string): Promise<void> {
  const owners = await tx.column(
    z.string(),
    sql`SELECT owner FROM assistant_turns JOIN assistant_conversations AS c ON c.id = conversation_id WHERE ${UNDER_WAY}`,
  );
  if (owners.filter((each) => each === owner).length >= MAX_UNDER_WAY.owner)
    throw tooMany(MAX_UNDER_WAY.owner, "for this user or key");
  if (owners.length >= MAX_UNDER_WAY.tenant) throw tooMany(MAX_UNDER_WAY.tenant, "in this tenant");
}

function titleOf(question: string): string {
  const line = question.trim().replace(/\s+/g, " ");
  return line.length > TITLE_LENGTH ? `${line.slice(0, TITLE_LENGTH - 1).toWellFormed()}…` : line;
}

type Opened = Readonly<{ id: string; turns: readonly Turn[]; state?: MaskingState | undefined }>;

async function begin(tx: Transaction, call: Call, question: string): Promise<Opened> {
  const owner = ownerOf(call.principal);
  await tx.run(sql`
    DELETE FROM assistant_conversations WHERE id IN (
      SELECT id FROM assistant_conversations WHERE owner = ${owner} ORDER BY last_asked_at DESC OFFSET ${MAX_CONVERSATIONS - 1}
    )`);
  const { id } = await tx.one(
    z.object({ id: z.string() }),
    sql`INSERT INTO assistant_conversations (tenant, owner, title) VALUES (${call.tenant}, ${owner}, ${titleOf(question)}) RETURNING id`,
  );
  return { id, turns: [] };
}

async function resume(tx: Transaction, call: Call, given: string): Promise<Opened> {
  const { id } = await ownConversation(tx, call.principal, given);
  // First, as its lock makes the state and the turns those of one moment.
  const [state] = await tx.column(
    maskingState.nullable(),
    sql`UPDATE assistant_conversations SET last_asked_at = now() WHERE id = ${id} RETURNING masking_state`,
  );
  const turns = await turnsOf(tx, id);
  if (turns.some(({ status }) => status === "answering"))
    throw new RookeryError("conflict", "this conversation's last question is still being answered");
  if (turns.length >= MAX_TURNS)
    throw new RookeryError(
      "conflict",
      `this conversation has its limit of ${MAX_TURNS} questions; begin another`,
    );
  return { id, turns, state: state ?? undefined };
}

/** Stores a question if there is room for it. The audit log learns who asked, and not what. */
export function admit(call: Call, question: string, conversationId: string | undefined): Promise<Admitted> {
  return call.write({ topics: ["conversations"] }, async (tx) => {
    await takeTurn(tx, call.tenant, "assistant_turns");
    const settings = await settingsOf(tx);
    requireFeature(settings, "chat");
    const opened = await (conversationId === undefined
      ? begin(tx, call, question)
      : resume(tx, call, conversationId));
    await requireRoom(tx, ownerOf(call.principal));
    const number = opened.turns.length + 1;
    const { id } = await tx.one(
      z.object({ id: z.string() }),
      sql`
        INSERT INTO assistant_turns (tenant, conversation_id, number, question, model, held_until)
        VALUES (${call.tenant}, ${opened.id}, ${number}, ${question}, ${settings.model}, ${HOLD}) RETURNING id`,
    );
    const messages: Message[] = [...historyOf(opened.turns), { role: "user", text: question }];
    return {
      result: { id, conversationId: opened.id, settings, messages, state: opened.state },
      target: opened.id,
      details: { turn: number, model: settings.model, mask: settings.mask },
    };
  });
}
