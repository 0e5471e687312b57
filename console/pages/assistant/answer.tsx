import { LoaderCircle, Telescope } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { CUT_SHORT, type StoredAnswer, type ToolUse } from "../../../shared/contracts/assistant-chat.ts";
import { explorePath } from "../../data/paths.ts";
import { capitalised } from "../../kit/format.ts";
import Markdown from "../../kit/markdown.ts";
import { Prose } from "../../kit/prose.tsx";
import { Notice } from "../../kit/states.tsx";
import "./assistant.css";

export type ShownAnswer = Pick<StoredAnswer, "status" | "answer" | "tool_calls" | "cut_short" | "error">;

/** More than this would push the answer out of sight. */
const MAX_UNFOLDED = 2;

/** Leaving the page would stop an answer that is under way, so its links open beside it. */
type Target = Readonly<{ target: "_blank" | undefined }>;

function Queries({ queries, target }: Pick<ToolUse, "queries"> & Target): ReactNode {
  return queries.map((query, index) => (
    <Link key={index} className="ran" to={explorePath(query)} target={target} title="Open in Explore">
      <Telescope size={13} aria-hidden />
      <code>{query}</code>
    </Link>
  ));
}

function ToolCall({ use, target }: Readonly<{ use: ToolUse }> & Target): ReactNode {
  const { tool, queries, error } = use;
  const given = Object.values(use.arguments)
    .map((value) => (typeof value === "string" ? value : JSON.stringify(value)))
    .filter((value) => !queries.includes(value));
  const title = `${capitalised(tool.replaceAll("_", " "))}${given.length > 0 ? `: ${given.join(", ")}` : ""}`;
  return (
    <li>
      {queries.length > MAX_UNFOLDED ? (
        <details>
          <summary>
            {title} · {queries.length} queries
          </summary>
          <Queries queries={queries} target={target} />
        </details>
      ) : (
        <>
          <div>{title}</div>
          <Queries queries={queries} target={target} />
        </>
      )}
      {error !== null && <div className="refused">Failed: {error}</div>}
    </li>
  );
}

/** What a model wrote makes no link, since a device's text could have it put data into the address. */
export function Answer({ answer: shown }: Readonly<{ answer: ShownAnswer }>): ReactNode {
  const { status, answer, tool_calls, cut_short, error } = shown;
  return (
    <div className="answer" aria-busy={status === "answering"}>
      {tool_calls.length > 0 && (
        <ol className="tool-calls" aria-label="What was looked up">
          {tool_calls.map((use, index) => (
            <ToolCall key={index} use={use} target={status === "answering" ? "_blank" : undefined} />
          ))}
        </ol>
      )}
      {answer !== "" && <Markdown text={answer} links={false} />}
      {status === "answering" && (
        <p className="working muted">
          <LoaderCircle size={14} aria-hidden /> Working…
        </p>
      )}
      {status === "cancelled" && <p className="muted">Stopped.</p>}
      {status === "failed" && (
        <Notice tone="critical">
          <Prose text={capitalised(error ?? "")} />
        </Notice>
      )}
      {cut_short && <Notice tone="warning">{CUT_SHORT[cut_short]}</Notice>}
    </div>
  );
}
