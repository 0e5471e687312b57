import sql from "sql-template-tag";
import { Tunnel } from "../../../shared/bus/tunnel.ts";
import type { Call } from "../../../shared/cluster/call.ts";
import { errorBodyOf } from "../../../shared/cluster/rpc.ts";
import { handle, type Handler, type ServiceContext } from "../../../shared/cluster/service.ts";
import {
  beginAnswer,
  toAssistant,
  tunnelKeyLabel,
  type FromAssistant,
  type ToAssistant,
} from "../../../shared/contracts/assistant-chat.ts";
import { Cancelled, type Answerer } from "../answers/answerer.ts";
import { HeldAnswers, type Held } from "../answers/held-answers.ts";
import { CHAT } from "../answers/prompts.ts";
import { newDraft } from "../answers/rounds.ts";
import type { ModelGate } from "../masking/turn.ts";
import { MAX_UNDER_WAY, admit, tooMany, type Admitted } from "./admission.ts";

type Asker = Tunnel<ToAssistant, FromAssistant>;

/** The questions that this node is answering, each to an api node that waits at the other end of a tunnel. */
export class Questions {
  readonly held: HeldAnswers;
  readonly #context: ServiceContext;
  readonly #gate: ModelGate;
  readonly #answerer: Answerer;

  constructor(context: ServiceContext, gate: ModelGate, answerer: Answerer) {
    this.held = new HeldAnswers(context, "assistant_turns", "conversations");
    this.#context = context;
    this.#gate = gate;
    this.#answerer = answerer;
  }

  get handler(): Handler {
    return handle(beginAnswer, async ({ message, conversation_id, tunnel: id, sealed_key }, call) => {
      if (this.held.size >= MAX_UNDER_WAY.node) throw tooMany(MAX_UNDER_WAY.node, "on this node");
      const ending = new AbortController();
      const asker: Asker = new Tunnel(this.#context.bus, {
        purpose: "question",
        id,
        key: Buffer.from(this.#context.keyring.open(sealed_key, tunnelKeyLabel(id)), "base64"),
        end: "assistant",
        incoming: toAssistant,
        onMessage: () => ending.abort(new Cancelled("the asker went away")),
        onBroken: (why) => ending.abort(new Cancelled(why)),
      });
      try {
        await asker.listen();
        const question = await this.#gate.withoutSecrets(call.tenant, message);
        const admitted = await admit(call, question, conversation_id ?? undefined);
        void this.#answer(call, admitted, asker, ending);
        return { conversation_id: admitted.conversationId };
      } catch (error) {
        asker.close();
        throw error;
      }
    });
  }

  async #answer(call: Call, admitted: Admitted, asker: Asker, ending: AbortController): Promise<void> {
    const { id, conversationId, settings, messages, state } = admitted;
    const { tenant } = call;
    const draft = newDraft(state);
    const held: Held = {
      tenant,
      id,
      draft,
      work: (signal) =>
        this.#answerer.answer(
          {
            tenant,
            origin: { purpose: "chat", actor: call.principal.name, subject: conversationId },
            settings,
            instructions: CHAT,
            messages,
            reader: call.origin,
            signal,
            onText: (text) => asker.send({ event: "text", data: { text } }),
            onToolCall: (data) => asker.send({ event: "tool_call", data }),
          },
          draft,
        ),
      // Not after a later question, which can follow one that was taken for lost.
      alsoSave: (tx) =>
        tx.run(sql`
          UPDATE assistant_conversations SET masking_state = ${JSON.stringify(draft.state ?? null)}
          WHERE id = ${conversationId}
            AND ${id} = (SELECT id FROM assistant_turns WHERE conversation_id = ${conversationId} ORDER BY number DESC LIMIT 1)`),
    };

    asker.beat();
    // The asker hears of the end once it is stored, so a follow-up finds it on any replica.
    const failure = await this.held.run(held, ending);
    asker.send(
      failure
        ? { event: "error", data: errorBodyOf(failure) }
        : { event: "finished", data: { cut_short: draft.cutShort } },
    );
    asker.close();
  }
}
