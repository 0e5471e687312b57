import { Minus, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { grant, type Grant } from "../../../shared/contracts/plugin-grant.ts";
import type { PluginReview } from "../../../shared/contracts/plugins.ts";
import { checkPath, pluginPath, versionPath } from "../../data/paths.ts";
import { Badge } from "../../kit/badge.tsx";
import { Copyable } from "../../kit/copyable.tsx";
import { capitalised, formatBytes, formatCount } from "../../kit/format.ts";
import { Card, Facts } from "../../kit/page.tsx";
import { Table, type Column } from "../../kit/table.tsx";
import { GRANT_LABELS, wordsOf } from "./grant-words.ts";
import { ByWhom } from "./version-looks.tsx";

type Props = Readonly<{ review: PluginReview }>;

export function ChangesCard({ review }: Props): ReactNode {
  const { plugin, compared_with, changes, module_changed } = review;
  if (compared_with === null) return null;
  const verb = review.granted ? "Was granted" : "Asks for";
  const wider = changes.filter(({ effect }) => effect === "wider").length;
  return (
    <Card
      title={`Compared with ${compared_with}`}
      actions={
        wider > 0 ? <Badge tone="warning">{verb} more</Badge> : <Badge tone="ok">{verb} nothing more</Badge>
      }
    >
      <p className="muted">
        What it {verb.toLowerCase()}, against what{" "}
        <Link to={versionPath(plugin, compared_with)}>{compared_with}</Link> was granted. Its code{" "}
        {module_changed ? "has changed" : "is the same"}.
      </p>
      {changes.length > 0 && (
        <ul className="changes" aria-label="Changes">
          {changes.map(({ field, effect, text }, index) => (
            <li key={index} data-tone={effect === "wider" ? "warning" : "neutral"}>
              {effect === "wider" ? <Plus size={14} aria-hidden /> : <Minus size={14} aria-hidden />}
              <span>
                <b>{GRANT_LABELS[field]}</b> {text}
              </span>
              <span className="toned">{capitalised(effect)}</span>
            </li>
          ))}
        </ul>
      )}
    </Card>
  );
}

function Allowed({ words }: Readonly<{ words: string | string[] }>): ReactNode {
  if (typeof words === "string") return <div className="wrap">{words}</div>;
  return (
    <div className="tags wrap">
      {words.map((each, index) => (
        <span key={index}>{each}</span>
      ))}
    </div>
  );
}

export function GrantCard({ review: { requested, granted, status } }: Props): ReactNode {
  const columns: Column<keyof Grant>[] = [
    { header: "What", cell: (field) => <span className="muted">{GRANT_LABELS[field]}</span> },
    { header: "Asked for", cell: (field) => <Allowed words={wordsOf(requested, field)} /> },
  ];
  if (granted) {
    columns.push({
      header: status === "revoked" ? "Was granted" : "Granted",
      cell: (field) =>
        JSON.stringify(granted[field]) === JSON.stringify(requested[field]) ? (
          <span className="muted">As asked</span>
        ) : (
          <Allowed words={wordsOf(granted, field)} />
        ),
    });
  }
  return (
    <Card flush title="What it may do">
      <Table label="Grant" columns={columns} rows={grant.keyof().options} rowKey={(field) => field} />
    </Card>
  );
}

const MISFIT_COLUMNS: readonly Column<PluginReview["misfits"][number]>[] = [
  {
    header: "Check",
    cell: ({ check }) => (
      <Link className="link" to={checkPath(check)}>
        {check}
      </Link>
    ),
  },
  { header: "Problem", kind: "widest", cell: ({ problem }) => <div className="wrap">{problem}</div> },
];

export function MisfitsCard({ review: { misfits, active } }: Props): ReactNode {
  return (
    misfits.length > 0 && (
      <Card
        flush
        title={active ? "Checks that do not fit it" : "Checks that would not fit it"}
        actions={<Badge tone="warning">{formatCount(misfits.length)}</Badge>}
      >
        <Table
          label="Checks that do not fit"
          columns={MISFIT_COLUMNS}
          rows={misfits}
          rowKey={({ check }) => check}
        />
      </Card>
    )
  );
}

export function BundleCard({ review }: Props): ReactNode {
  const { plugin, status, decided_at, decided_by } = review;
  const sums = [
    ["SHA-256 of the bundle", review.bundle_sha256],
    ["SHA-256 of the module", review.module_sha256],
  ] as const;
  return (
    <Card title="Bundle">
      <div className="stack">
        <Facts
          facts={[
            [
              "Plugin",
              <Link className="link" to={pluginPath(plugin)}>
                {plugin}
              </Link>,
            ],
            ["Checks that use it", formatCount(review.checks)],
            ["Uploaded", <ByWhom at={review.uploaded_at} by={review.uploaded_by} />],
            ["From", review.source ?? undefined],
            [capitalised(status), decided_at ? <ByWhom at={decided_at} by={decided_by} /> : undefined],
            ["Note", review.note ?? undefined],
            ["Module", formatBytes(review.module_bytes)],
          ]}
        />
        {sums.map(([label, sum]) => (
          <div key={label} className="field">
            <span className="muted">{label}</span>
            <Copyable label={label} text={sum} />
          </div>
        ))}
      </div>
    </Card>
  );
}
