import { MessagesSquare, SendHorizontal, Square } from "lucide-react";
import { useEffect, useRef, useState, type ReactNode } from "react";
import { MAX_MESSAGE_LENGTH, getConversation } from "../../../shared/contracts/assistant-chat.ts";
import { messageOf } from "../../../shared/contracts/errors.ts";
import { useRead } from "../../data/read.ts";
import { Button } from "../../kit/button.tsx";
import { capitalised } from "../../kit/format.ts";
import { Prose } from "../../kit/prose.tsx";
import { Resource } from "../../kit/resource.tsx";
import { Empty, Notice } from "../../kit/states.tsx";
import { Answer } from "./answer.tsx";
import { joinTurns, useAsking, type ShownTurn } from "./asking.ts";

const EXAMPLES = [
  "What is failing now, and since when?",
  "Which endpoints moved to another port today?",
  "Which interfaces were the busiest in the last hour?",
];
/** A reader who has scrolled further up than this is left there. */
const FOLLOW_WITHIN_PX = 60;

function Turns({ turns }: Readonly<{ turns: readonly ShownTurn[] }>): ReactNode {
  const log = useRef<HTMLDivElement>(null);
  const follows = useRef(true);
  const last = turns.at(-1);
  useEffect(() => {
    follows.current = true;
  }, [turns.length]);
  useEffect(() => {
    if (follows.current) log.current?.scrollTo({ top: log.current.scrollHeight });
  }, [last]);
  return (
    <div
      ref={log}
      className="turns"
      role="log"
      aria-label="Questions and answers"
      tabIndex={0}
      onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
        follows.current = scrollHeight - scrollTop - clientHeight < FOLLOW_WITHIN_PX;
      }}
    >
      {turns.map((turn) => (
        <article key={turn.number}>
          <p className="question">{turn.question}</p>
          <Answer answer={turn} />
        </article>
      ))}
    </div>
  );
}

type Props = Readonly<{
  conversation: string | undefined;
  /** Put in the box, and never sent by itself: anyone can make a link. */
  suggested: string;
  /** False leaves only what was said before. */
  isOn: boolean;
  onStarted: (conversation: string) => void;
}>;

export function Thread({ conversation, suggested, isOn, onStarted }: Props): ReactNode {
  const [message, setMessage] = useState(suggested);
  const [refusal, setRefusal] = useState<string>();
  const box = useRef<HTMLTextAreaElement>(null);
  const asking = useAsking(onStarted);
  const enabled = conversation !== undefined;
  const stored = useRead(getConversation, { id: conversation ?? "" }, { topics: ["conversations"], enabled });
  const turns = joinTurns(stored.data?.turns ?? [], asking.turns);
  const isAsking = asking.turns.at(-1)?.status === "answering";
  const canAsk = message.trim() !== "" && !isAsking && (!enabled || turns.length > 0);

  function submit(): void {
    if (!canAsk) return;
    setMessage("");
    setRefusal(undefined);
    asking.ask({ message, conversation, number: turns.length + 1 }).catch((error: unknown) => {
      setMessage((typed) => typed || message);
      setRefusal(messageOf(error));
    });
  }

  const examples = EXAMPLES.map((example) => (
    <Button
      key={example}
      onClick={() => {
        setMessage(example);
        box.current?.focus();
      }}
    >
      {example}
    </Button>
  ));
  const opening = enabled ? (
    <Resource noun="conversation" list="/assistant" query={stored}>
      {() => null}
    </Resource>
  ) : (
    <Empty
      icon={MessagesSquare}
      title="Ask about your network"
      action={<div className="examples">{examples}</div>}
    >
      The assistant reads what you may read, and changes nothing. A model can be wrong, so each answer shows
      the queries behind it.
    </Empty>
  );

  return (
    <section className="card thread" aria-label="Conversation">
      {turns.length > 0 ? <Turns turns={turns} /> : <div className="opening">{opening}</div>}
      {refusal !== undefined && (
        <Notice tone="critical">
          <Prose text={capitalised(refusal)} />
        </Notice>
      )}
      {isOn && (
        <form
          onSubmit={(event) => {
            event.preventDefault();
            submit();
          }}
        >
          <textarea
            ref={box}
            aria-label="Question"
            placeholder={turns.length > 0 ? "Ask a follow-up" : "Ask a question"}
            rows={2}
            maxLength={MAX_MESSAGE_LENGTH}
            autoFocus
            value={message}
            onChange={({ target }) => setMessage(target.value)}
            onKeyDown={(event) => {
              if (event.key !== "Enter" || event.shiftKey || event.nativeEvent.isComposing) return;
              event.preventDefault();
              submit();
            }}
          />
          {isAsking ? (
            <Button key="stop" icon={Square} onClick={asking.stop}>
              Stop
            </Button>
          ) : (
            <Button key="ask" type="submit" variant="primary" icon={SendHorizontal} inactive={!canAsk}>
              Ask
            </Button>
          )}
        </form>
      )}
    </section>
  );
}
