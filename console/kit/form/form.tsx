import { useMutation } from "@tanstack/react-query";
import { useEffect, useRef, useState, type ReactNode } from "react";
import { Button } from "../button.tsx";
import { Notice } from "../states.tsx";
import { FieldView } from "./field.tsx";
import { fieldOf, mergePatch, problemsOf, toInput, toText, valueAt } from "./values.ts";
import type { Field, Input, Section, Texts } from "./values.ts";

/** For something that tries the form out before it is submitted. */
export type Draft = Readonly<{
  /** The request as it stands. Throws what is wrong with it. */
  input: () => Input;
  /** Puts an error's problems at their fields; null takes them away. */
  show: (error: Error | null) => void;
}>;

export type FormProps = Readonly<{
  /** The fields to show, given the text that is in any one of them. */
  sections: (textAt: (path: string) => string) => readonly Section[];
  /** Shaped like the request. */
  initial?: object | undefined;
  intro?: ReactNode;
  /** Above the fields, for more than words. */
  lead?: ReactNode;
  /** Below the fields. */
  outro?: (draft: Draft) => ReactNode;
  submitLabel: string;
  danger?: boolean;
  /** `patch` holds only what differs from `initial`. The problems of an error that it throws go to their fields. */
  submit: (input: Input, patch: Input) => Promise<void>;
  onCancel?: () => void;
  /** For fields that depend on something that must first be read. */
  onEdit?: (path: string, text: string) => void;
}>;

/** Validation is the API's: its problems say what is accepted, and there is no second set of rules to drift. */
export function Form({
  sections,
  initial,
  intro,
  lead,
  outro,
  submitLabel,
  danger,
  submit,
  onCancel,
  onEdit,
}: FormProps): ReactNode {
  const form = useRef<HTMLFormElement>(null);
  const [edits, setEdits] = useState<Texts>({});
  const [{ error, submitted }, setRefusal] = useState({ error: null as Error | null, submitted: edits });
  const show = (next: Error | null): void => setRefusal({ error: next, submitted: edits });

  const initialText = (field: Field): string => toText(field, valueAt(initial, field.path));
  const currentText = (field: Field): string => edits[field.path] ?? initialText(field);
  const sectionsOf = (textOf: typeof initialText): readonly Section[] =>
    sections((path) => textOf({ path, label: path }));
  const inputOf = (textOf: typeof initialText): Input =>
    toInput(
      sectionsOf(textOf).flatMap(({ fields }) => fields),
      textOf,
    );

  const { mutate, isPending } = useMutation({
    mutationFn: async () => {
      show(null);
      const input = inputOf(currentText);
      await submit(input, mergePatch(inputOf(initialText), input));
    },
    onError: show,
  });

  useEffect(() => {
    const wrong = form.current?.querySelectorAll<HTMLElement>("[aria-invalid=true]") ?? [];
    for (const control of wrong) control.closest("details")?.setAttribute("open", "");
    wrong[0]?.focus();
  }, [error]);

  const shown = sectionsOf(currentText).map((section) => ({
    ...section,
    fields: section.fields.filter(({ hidden }) => !hidden),
  }));
  const shownFields = shown.flatMap(({ fields }) => fields);
  const problems = problemsOf(error);
  const general = problems.filter((problem) => !fieldOf(problem, shownFields));

  const grid = (fields: readonly Field[], columns?: number): ReactNode => (
    <div className="fields" style={{ gridTemplateColumns: columns && `repeat(${columns}, 1fr)` }}>
      {fields.map((field) => (
        <FieldView
          key={field.path}
          field={field}
          text={currentText(field)}
          problems={
            edits[field.path] === submitted[field.path]
              ? problems.filter((each) => fieldOf(each, shownFields) === field)
              : []
          }
          onChange={(text) => {
            setEdits((before) => ({ ...before, [field.path]: text }));
            onEdit?.(field.path, text);
          }}
        />
      ))}
    </div>
  );

  return (
    <form
      ref={form}
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        if (!isPending) mutate();
      }}
    >
      <div className="form-body">
        {intro && <p className="muted">{intro}</p>}
        {lead}
        {shown.map(({ title = "", id = title, folded, columns, fields }) =>
          folded ? (
            <details key={id}>
              <summary>{title}</summary>
              {grid(fields)}
            </details>
          ) : (
            <fieldset key={id} hidden={fields.length === 0}>
              {title && <legend>{title}</legend>}
              {grid(fields, columns)}
            </fieldset>
          ),
        )}
        {outro?.({ input: () => inputOf(currentText), show })}
      </div>
      {general.length > 0 && (
        <Notice tone="critical">
          {general.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join("\n")}
        </Notice>
      )}
      <footer>
        {onCancel && <Button onClick={onCancel}>Cancel</Button>}
        <Button type="submit" variant={danger ? "danger" : "primary"} inactive={isPending}>
          {submitLabel}
        </Button>
      </footer>
    </form>
  );
}
