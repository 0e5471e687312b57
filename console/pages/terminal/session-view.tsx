import { useEffect, useEffectEvent, useRef, useState, type ReactNode } from "react";
import { formatBytes } from "../../../shared/contracts/errors.ts";
import type { Ending, Prompt, TypedSecret } from "../../../shared/contracts/terminal-wire.ts";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import type { Field } from "../../kit/form/values.ts";
import { toast } from "../../kit/toast.tsx";
import { Connection, MAX_WAITING_BYTES } from "./connection.ts";
import { openScreen } from "./screen.ts";

/** `take` gives the ticket and the secret once, so that no state of the page keeps them. */
export type Opening = Readonly<{
  id: string;
  title: string;
  take: () => (TypedSecret & { ticket: string }) | undefined;
}>;

type Props = Readonly<{
  opening: Opening;
  isClosed: boolean;
  onReady: () => void;
  onClosed: (why: Ending) => void;
}>;

function promptFields({ prompts }: Prompt): Field[] {
  return prompts.map(({ prompt, echo }, index) => ({
    path: `answer_${index}`,
    label: prompt.replace(/:\s*$/, "") || "Answer",
    full: true,
    autoComplete: "off",
    ...(!echo && { kind: "secret" }),
  }));
}

export function SessionView({ opening, isClosed, onReady, onClosed }: Props): ReactNode {
  const host = useRef<HTMLDivElement>(null);
  const connection = useRef<Connection>(null);
  const isAnswered = useRef(false);
  const [asked, setAsked] = useState<Readonly<{ prompt: Prompt; round: number }>>();
  const ready = useEffectEvent(onReady);
  const closed = useEffectEvent(onClosed);

  useEffect(() => {
    if (!host.current) return;
    const { terminal, size, dispose } = openScreen(host.current);
    let made: Connection | undefined;
    let round = 0;
    // After a turn, as React may set an effect up twice, and a ticket works once.
    const starting = setTimeout(() => {
      const secret = opening.take();
      if (!secret) return;
      made = connection.current = new Connection(
        { type: "attach", ...secret, ...size() },
        {
          output: (bytes, shown) => terminal.write(bytes, shown),
          banner: (text) => terminal.write(text.replace(/[^\P{Cc}\n\t]/gu, "").replaceAll("\n", "\r\n")),
          prompt: (prompt) => setAsked({ prompt, round: round++ }),
          ready() {
            made?.resize(size());
            terminal.focus();
            ready();
          },
          closed(why) {
            terminal.options.cursorBlink = false;
            setAsked(undefined);
            closed(why);
          },
        },
      );
    });
    const type = (bytes: Uint8Array<ArrayBuffer>): void => {
      if (made?.type(bytes) === false)
        toast(
          `That was not sent: at most ${formatBytes(MAX_WAITING_BYTES)} can wait for the device.`,
          "critical",
        );
    };
    terminal.onData((text) => type(new TextEncoder().encode(text)));
    terminal.onBinary((text) => type(Uint8Array.from(text, (letter) => letter.charCodeAt(0))));
    terminal.onResize(() => made?.resize(size()));
    return () => {
      clearTimeout(starting);
      made?.close();
      dispose();
    };
  }, [opening]);

  useEffect(() => {
    if (isClosed) {
      connection.current?.close();
      return;
    }
    // Ctrl+W deletes a word in a shell, and closes a tab in a browser.
    const askFirst = (event: Event): void => event.preventDefault();
    addEventListener("beforeunload", askFirst);
    return () => removeEventListener("beforeunload", askFirst);
  }, [isClosed]);

  return (
    <>
      <section className="terminal-frame" aria-label={`Terminal of ${opening.title}`}>
        <div ref={host} className="terminal-host" />
      </section>
      {asked && (
        <FormDialog
          key={asked.round}
          title={`${opening.title} asks`}
          intro={asked.prompt.instructions}
          submitLabel="Answer"
          sections={() => [{ fields: promptFields(asked.prompt) }]}
          submit={(input) => {
            const answers = promptFields(asked.prompt).map(({ path }) => input[path]);
            connection.current?.answer(answers.map((answer) => (typeof answer === "string" ? answer : "")));
            isAnswered.current = true;
            return Promise.resolve();
          }}
          onClose={() => {
            if (!isAnswered.current) connection.current?.close();
            isAnswered.current = false;
            setAsked((now) => (now === asked ? undefined : now));
          }}
        />
      )}
    </>
  );
}
