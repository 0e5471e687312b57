import { CornerDownLeft } from "lucide-react";
import { useState, type ReactNode } from "react";
import { IconButton } from "../button.tsx";
import type { UrlState } from "../url-state.ts";
import { QueryInput } from "./query-input.tsx";

type Props = Readonly<{
  label: string;
  entity?: string;
  placeholder: string;
  state: UrlState<string>;
}>;

/** A query runs on Enter, since most of what is typed on the way to one is no query. */
export function QueryBar({ label, entity, placeholder, state: [value = "", set] }: Props): ReactNode {
  const [draft, setDraft] = useState({ of: value, text: value });
  if (draft.of !== value) setDraft({ of: value, text: value });
  return (
    <form
      className="query-bar"
      role="search"
      onSubmit={(event) => {
        event.preventDefault();
        set(draft.text.trim());
      }}
    >
      <QueryInput
        aria-label={label}
        entity={entity}
        placeholder={placeholder}
        text={draft.text}
        explained={draft.text.trim() === value}
        onText={(text) => {
          setDraft({ of: value, text });
          if (text === "" && entity !== undefined) set(undefined);
        }}
      />
      <IconButton type="submit" icon={CornerDownLeft} label="Run" />
    </form>
  );
}
