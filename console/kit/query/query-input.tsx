import { useId, useLayoutEffect, useRef, useState } from "react";
import type { ComponentProps, KeyboardEvent, ReactNode } from "react";
import { MAX_QUERY_LENGTH } from "../../../shared/contracts/query.ts";
import { Prose } from "../prose.tsx";
import { useCompletion } from "./completion.ts";

type Props = ComponentProps<"input"> &
  Readonly<{
    entity?: string | undefined;
    text: string;
    onText: (text: string) => void;
    /** Something else on the page says what is wrong, so it is only marked here. */
    explained?: boolean;
    /** The only fields to suggest, where not all of the entity's may be used. */
    keys?: readonly string[] | undefined;
  }>;

/** A combobox for SRQL. The focus stays in the input, and Enter submits its form unless a suggestion is chosen. */
export function QueryInput({ entity, text, onText, explained, keys, ...rest }: Props): ReactNode {
  const id = useId();
  const input = useRef<HTMLInputElement>(null);
  const [caret, setCaret] = useState(text.length);
  const [scrolled, setScrolled] = useState(0);
  const [suggesting, setSuggesting] = useState(false);
  const [active, setActive] = useState(-1);

  const position = Math.min(caret, text.length);
  const completion = useCompletion(text, position, entity, suggesting || text !== "");
  const usable = ({ text: offer }: Readonly<{ text: string }>): boolean =>
    !keys || !/[:.]$/.test(offer) || keys.includes(offer.replace(/[:.].*/, ""));
  const suggestions = suggesting ? (completion?.suggestions.filter(usable) ?? []) : [];
  const found = text.trim() === "" ? null : completion?.problem;
  // A token is not wrong for being half typed.
  const problem = found && !(suggesting && found.start <= position && position <= found.end) ? found : null;

  const caretAfterAccept = useRef<number>(null);
  useLayoutEffect(() => {
    const at = caretAfterAccept.current;
    if (at !== null) input.current?.setSelectionRange(at, at);
    caretAfterAccept.current = null;
  }, [text]);

  const suggest = (wanted: boolean): void => {
    setSuggesting(wanted);
    setActive(-1);
  };
  const accept = (suggestion: string): void => {
    if (!completion) return;
    const head = text.slice(0, completion.start) + suggestion;
    caretAfterAccept.current = head.length;
    setCaret(head.length);
    onText(head + text.slice(completion.end));
    // After a key come its values.
    suggest(/[:.(]$/.test(suggestion));
  };

  const onKeyDown = (event: KeyboardEvent): void => {
    const { key } = event;
    // As in a shell, Tab finishes a word that is begun. Otherwise it leaves the input.
    const begun = completion !== undefined && completion.start < position;
    const chosen = suggestions[key === "Tab" && begun ? Math.max(active, 0) : active];
    if (event.nativeEvent.isComposing) return;
    if (key === "ArrowDown" || key === "ArrowUp") {
      event.preventDefault();
      const last = suggestions.length - 1;
      setSuggesting(true);
      if (key === "ArrowDown") setActive(active < last ? active + 1 : 0);
      else setActive(active > 0 ? active - 1 : last);
    } else if (chosen && (key === "Enter" || (key === "Tab" && !event.shiftKey))) {
      event.preventDefault();
      accept(chosen.text);
    } else if (key === "Enter" || key === "Escape") {
      // Escape closes the list first, even one that is still on its way, and a dialog around it only then.
      if (key === "Escape" && suggesting) event.preventDefault();
      suggest(false);
    }
  };

  return (
    <div className="query-input">
      <div className="query-box">
        <input
          {...rest}
          ref={input}
          role="combobox"
          aria-autocomplete="list"
          aria-expanded={suggestions.length > 0}
          aria-controls={`${id}-list`}
          aria-activedescendant={suggestions[active] && `${id}-${active}`}
          aria-invalid={problem !== null || rest["aria-invalid"]}
          aria-describedby={[`${id}-problem`, rest["aria-describedby"]].join(" ").trim()}
          autoComplete="off"
          autoCapitalize="none"
          spellCheck={false}
          maxLength={MAX_QUERY_LENGTH}
          value={text}
          onChange={({ target }) => {
            setCaret(target.selectionStart ?? target.value.length);
            onText(target.value);
            suggest(true);
          }}
          onSelect={({ currentTarget }) => setCaret(currentTarget.selectionStart ?? 0)}
          onScroll={({ currentTarget }) => setScrolled(currentTarget.scrollLeft)}
          onClick={() => suggest(true)}
          onBlur={() => suggest(false)}
          onKeyDown={onKeyDown}
        />
        {problem && (
          // An input cannot style part of its text, so an unseen copy lies over it and carries the mark.
          <div className="query-marks" aria-hidden>
            <span style={{ marginLeft: -scrolled }}>
              {text.slice(0, problem.start)}
              <mark>{text.slice(problem.start, problem.end) || " "}</mark>
            </span>
          </div>
        )}
      </div>
      <p id={`${id}-problem`} className="field-error" aria-live="polite">
        {explained === true || rest["aria-invalid"] ? undefined : problem && <Prose text={problem.message} />}
      </p>
      <ul
        id={`${id}-list`}
        role="listbox"
        aria-label="Suggestions"
        tabIndex={-1}
        hidden={suggestions.length === 0}
        onMouseDown={(event) => event.preventDefault()}
      >
        {suggestions.map((suggestion, index) => (
          <li
            key={suggestion.text}
            id={`${id}-${index}`}
            ref={index === active ? (option) => option?.scrollIntoView({ block: "nearest" }) : undefined}
            role="option"
            aria-selected={index === active}
            onClick={() => accept(suggestion.text)}
          >
            <code>{suggestion.text}</code> <span className="clip muted">{suggestion.about}</span>
          </li>
        ))}
      </ul>
    </div>
  );
}
