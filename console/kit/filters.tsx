import { Search } from "lucide-react";
import { useEffect, useEffectEvent, useState, type ReactNode } from "react";
import type { UrlState } from "./url-state.ts";

export function Toolbar({ children }: Readonly<{ children: ReactNode }>): ReactNode {
  return <div className="toolbar">{children}</div>;
}

const TYPING_PAUSE_MS = 200;
const MAX_SEARCH_LENGTH = 200;

export function SearchBox({
  label,
  state: [value, set],
}: Readonly<{ label: string; state: UrlState<string> }>): ReactNode {
  // What is typed but not yet in the address.
  const [draft, setDraft] = useState<string>();
  if (draft === (value ?? "")) setDraft(undefined);
  const commit = useEffectEvent(set);
  useEffect(() => {
    if (draft === undefined) return;
    const timer = setTimeout(() => commit(draft), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [draft]);

  return (
    <div className="search">
      <Search size={14} aria-hidden />
      <input
        type="search"
        aria-label={label}
        aria-keyshortcuts="/"
        placeholder={label}
        maxLength={MAX_SEARCH_LENGTH}
        value={draft ?? value ?? ""}
        onChange={(event) => setDraft(event.target.value)}
      />
      <kbd aria-hidden>/</kbd>
    </div>
  );
}

type FilterProps<Value> = Readonly<{
  label: string;
  /** The words for "no filter". */
  unset: string;
  options: readonly Value[];
  labelOf?: (value: Value) => string;
  state: UrlState<Value>;
}>;

export function Filter<Value extends string>(props: FilterProps<Value>): ReactNode {
  const { label, unset, options, labelOf = String, state } = props;
  const [value, set] = state;
  return (
    <select
      aria-label={label}
      value={value ?? ""}
      onChange={(event) => set(options.find((option) => option === event.target.value))}
    >
      <option value="">{unset}</option>
      {options.map((option) => (
        <option key={option} value={option}>
          {labelOf(option)}
        </option>
      ))}
    </select>
  );
}

type SegmentsProps<Value> = Readonly<{
  label: string;
  options: readonly Value[];
  value: Value;
  onChange: (value: Value) => void;
}>;

export function Segments<Value extends string>({
  label,
  options,
  value,
  onChange,
}: SegmentsProps<Value>): ReactNode {
  return (
    <div className="segments" role="group" aria-label={label}>
      {options.map((option) => (
        <button key={option} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {option}
        </button>
      ))}
    </div>
  );
}
