import { CircleAlert, type LucideIcon } from "lucide-react";
import { createContext, use, type ReactNode } from "react";
import type { Reading } from "../data/read.ts";
import type { Tone } from "./badge.tsx";
import { Button } from "./button.tsx";

type EmptyProps = Readonly<{
  icon: LucideIcon;
  title: string;
  tone?: Tone;
  /** What to do next. */
  children: ReactNode;
  action?: ReactNode;
}>;

export function Empty({ icon: Icon, title, tone = "neutral", children, action }: EmptyProps): ReactNode {
  return (
    <div className="empty" data-tone={tone}>
      <Icon size={22} aria-hidden />
      <h3>{title}</h3>
      <p className="muted">{children}</p>
      {action}
    </div>
  );
}

export function Notice({ tone, children }: Readonly<{ tone: Tone; children: ReactNode }>): ReactNode {
  return (
    <div className="notice" data-tone={tone} role={tone === "critical" ? "alert" : "note"}>
      <CircleAlert size={15} aria-hidden />
      <div>{children}</div>
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <div className="loading" aria-busy>
      Loading…
    </div>
  );
}

/** Whether something further out has already said that its data is old. */
const WarnedContext = createContext(false);

type LoadedProps<Data> = Readonly<{ query: Reading<Data>; children: (data: Data) => ReactNode }>;

/** When a refresh fails, what was read before stays on screen, marked as old. */
export function Loaded<Data>({ query, children }: LoadedProps<Data>): ReactNode {
  const { data, error, refetch } = query;
  const warned = use(WarnedContext);
  if (data !== undefined) {
    return (
      <WarnedContext value={warned || error !== null}>
        {error && !warned && <Notice tone="warning">This may be out of date: {error.message}</Notice>}
        {children(data)}
      </WarnedContext>
    );
  }
  if (!error) return <Loading />;
  return (
    <Empty
      icon={CircleAlert}
      tone="critical"
      title="This could not be loaded"
      action={<Button onClick={() => refetch()}>Try again</Button>}
    >
      {error.message}
    </Empty>
  );
}
