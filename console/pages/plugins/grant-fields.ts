import type { Grant } from "../../../shared/contracts/plugin-grant.ts";
import type { Field, Input, Section } from "../../kit/form/values.ts";
import { CAPABILITY_WORDS, GRANT_LABELS, LISTS, type ListField } from "./grant-words.ts";

export const NOTE_FIELD: Field = {
  path: "note",
  label: "Note",
  full: true,
  placeholder: "Optional",
  hint: "Kept with the version, and in the audit log",
};

const NARROWING: Readonly<Record<ListField, string>> = {
  allowed_domains: "One on each line. Remove some, or replace a wildcard with names under it",
  allowed_networks: "One on each line. Remove some, or replace one with its subnets",
  allowed_ports: "Remove any that it does not need",
};

/** An emptied list is sent as such, since one that is left out would be granted as asked. */
function isEmptiable(field: ListField, asked: Grant, start: Grant): boolean {
  return asked[field] !== null || start[field]?.length === 0;
}

/** `start` is what the form begins with: what is asked for, or what was granted before. */
export function grantSections(asked: Grant, start: Grant, textAt: (path: string) => string): Section[] {
  // A list of ports narrows any grant. One of the others that was not asked for would only surprise.
  const lists = LISTS.filter((field) => field === "allowed_ports" || start[field] !== null).map(
    (field): Field => {
      const emptiable = isEmptiable(field, asked, start);
      const isEmpty = /^[\s,]*$/.test(textAt(field));
      const hint = isEmpty
        ? "Empty: this allows nothing, so every network call is refused"
        : NARROWING[field];
      return {
        path: field,
        label: GRANT_LABELS[field],
        kind: field === "allowed_ports" ? "numbers" : "lines",
        rows: 3,
        full: true,
        placeholder: emptiable ? "Nothing" : "Any",
        hint: emptiable ? hint : "It asks for no such list. Name some to allow only those",
      };
    },
  );
  const amount = (path: "memory_mb" | "cpu_ms" | "max_open_connections", unit: string): Field => ({
    path,
    label: GRANT_LABELS[path] + unit,
    kind: "number",
    placeholder: String(asked[path]),
    hint: `At most ${asked[path]}`,
  });
  const options = asked.capabilities.map((value) => ({ value, label: CAPABILITY_WORDS[value] }));
  return [
    {
      fields: [
        { path: "capabilities", label: GRANT_LABELS.capabilities, kind: "choices", options, full: true },
        ...lists,
      ],
    },
    {
      title: "For each run",
      fields: [amount("memory_mb", " (MiB)"), amount("cpu_ms", " (ms)"), amount("max_open_connections", "")],
    },
    { id: "note", fields: [NOTE_FIELD] },
  ];
}

/** The grant that the form's input spells. */
export function grantOf(input: Input, asked: Grant, start: Grant): Input {
  const emptied = LISTS.filter((field) => isEmptiable(field, asked, start)).map(
    (field) => [field, []] as const,
  );
  return { capabilities: [], ...Object.fromEntries(emptied), ...input };
}
