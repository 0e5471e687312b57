import { useEffect, useRef, useState } from "react";
import { askStreaming, type ChatProgress } from "../../../shared/contracts/chat-stream.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { useSession } from "../../data/session.ts";
import type { ShownAnswer } from "./answer.tsx";

export type ShownTurn = ShownAnswer & Readonly<{ number: number; question: string }>;

type Question = Readonly<{ message: string; conversation: string | undefined; number: number }>;

export type Asking = Readonly<{
  /** Those asked on this page. They stand in for the stored ones until these have been read. */
  turns: readonly ShownTurn[];
  /** Rejects if the question was not admitted, which leaves no turn. */
  ask: (question: Question) => Promise<void>;
  stop: () => void;
}>;

function grown(turn: ShownTurn, { event, data }: ChatProgress): ShownTurn {
  if (event === "text") return { ...turn, answer: turn.answer + data.text };
  return event === "tool_call" ? { ...turn, tool_calls: [...turn.tool_calls, data] } : turn;
}

/** Leaving the page stops the answer. */
export function useAsking(onStarted: (conversation: string) => void): Asking {
  const { tenant } = useSession();
  const [turns, setTurns] = useState<readonly ShownTurn[]>([]);
  const underWay = useRef<AbortController>(undefined);
  useEffect(() => () => underWay.current?.abort(), []);

  async function ask({ message, conversation, number }: Question): Promise<void> {
    const { signal } = (underWay.current = new AbortController());
    const update = (change: (turn: ShownTurn) => ShownTurn): void =>
      setTurns((all) => all.map((turn) => (turn.number === number ? change(turn) : turn)));
    const empty = { answer: "", tool_calls: [], cut_short: null, error: null };
    setTurns((all) => [...all, { ...empty, number, question: message, status: "answering" }]);
    let admittedTo: string | undefined;
    try {
      const question = { message, conversation_id: conversation };
      const { cut_short } = await askStreaming({ url: "", tenant, signal }, question, (progress) => {
        if (progress.event === "started") onStarted((admittedTo = progress.data.conversation_id));
        update((turn) => grown(turn, progress));
      });
      update((turn) => ({ ...turn, status: "answered", cut_short }));
    } catch (error) {
      const status = signal.aborted ? "cancelled" : "failed";
      if (admittedTo !== undefined) {
        update((turn) => ({ ...turn, status, error: messageOf(error) }));
        return;
      }
      setTurns((all) => all.filter((turn) => turn.number !== number));
      if (!signal.aborted) throw error;
    }
  }

  return { turns, ask, stop: () => underWay.current?.abort() };
}

/** A stored turn wins once it has ended. */
export function joinTurns(stored: readonly ShownTurn[], asked: readonly ShownTurn[]): ShownTurn[] {
  const ended = stored.filter(({ status }) => status !== "answering");
  const byNumber = new Map([...stored, ...asked, ...ended].map((turn) => [turn.number, turn]));
  return [...byNumber.values()].sort((a, b) => a.number - b.number);
}
