import { useEffect, useId, type ReactNode } from "react";
import type { Tone } from "./badge.tsx";

type PageProps = Readonly<{
  title: string;
  /** Beside the title. */
  badge?: ReactNode;
  description?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}>;

export function Page({ title, badge, description, actions, children }: PageProps): ReactNode {
  useEffect(() => {
    document.title = `${title} · Rookery`;
  }, [title]);
  return (
    <div className="page">
      <header className="page-header">
        <div>
          <div className="row">
            <h1>{title}</h1>
            {badge}
          </div>
          {description && <p className="muted">{description}</p>}
        </div>
        <div className="row">{actions}</div>
      </header>
      {children}
    </div>
  );
}

type CardProps = Readonly<{
  title?: string;
  actions?: ReactNode;
  /** For a table, which brings its own padding. */
  flush?: boolean;
  children: ReactNode;
}>;

export function Card({ title, actions, flush = false, children }: CardProps): ReactNode {
  const titleId = useId();
  return (
    <section className="card" aria-labelledby={title && titleId}>
      {title && (
        <header>
          <h2 id={titleId}>{title}</h2>
          <div className="row">{actions}</div>
        </header>
      )}
      {flush ? children : <div className="card-body">{children}</div>}
    </section>
  );
}

type StatProps = Readonly<{ label: ReactNode; value: ReactNode; note?: ReactNode; tone?: Tone | undefined }>;

export function Stat({ label, value, note, tone }: StatProps): ReactNode {
  return (
    <div className="stat" data-tone={tone}>
      <span className="stat-label">{label}</span>
      <strong>{value}</strong>
      {note !== undefined && <span className="muted">{note}</span>}
    </div>
  );
}

export type Fact = readonly [label: string, value: ReactNode];

/** A fact whose value is undefined is left out. */
export function Facts({ facts }: Readonly<{ facts: readonly Fact[] }>): ReactNode {
  return (
    <dl className="facts">
      {facts
        .filter(([, value]) => value !== undefined)
        .map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
