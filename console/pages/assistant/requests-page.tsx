import { MessagesSquare, Send, Settings } from "lucide-react";
import type { ReactNode } from "react";
import {
  KEPT_REQUESTS,
  REQUEST_OUTCOMES,
  REQUEST_PURPOSES,
  assistantRequest,
  listAssistantRequests,
  type AssistantRequest,
} from "../../../shared/contracts/assistant-requests.ts";
import { useLongList } from "../../data/lists.ts";
import { contains, equals } from "../../data/srql.ts";
import { Badge, Dot, type Tone } from "../../kit/badge.tsx";
import { useDialog } from "../../kit/dialog.tsx";
import { Filter, SearchBox } from "../../kit/filters.tsx";
import { capitalised, formatBytes, formatCount } from "../../kit/format.ts";
import { LinkButton } from "../../kit/link-button.tsx";
import { Card, Page } from "../../kit/page.tsx";
import { ListView } from "../../kit/query/list.tsx";
import { Empty } from "../../kit/states.tsx";
import { Clipped, type Column } from "../../kit/table.tsx";
import { Time } from "../../kit/time.tsx";
import { useUrlState } from "../../kit/url-state.ts";
import { RequestDialog } from "./request-dialog.tsx";
import "./assistant.css";

const PURPOSES: Readonly<Record<AssistantRequest["purpose"], string>> = {
  chat: "Chat",
  alert: "Summary of an alert",
  report: "Summary of a report",
  test: "Test",
};
const TONES: Readonly<Record<AssistantRequest["outcome"], Tone>> = {
  sent: "accent",
  answered: "ok",
  failed: "critical",
  withheld: "warning",
};

export default function RequestsPage(): ReactNode {
  const [dialog, open] = useDialog();
  const search = useUrlState("search");
  const purpose = useUrlState("purpose", REQUEST_PURPOSES);
  const outcome = useUrlState("outcome", REQUEST_OUTCOMES);
  const filters = { search: search[0], purpose: purpose[0], outcome: outcome[0] };
  const list = useLongList(listAssistantRequests, filters, {
    entity: "assistant_requests",
    row: assistantRequest,
    terms: [contains("search", search[0]), equals("purpose", purpose[0]), equals("outcome", outcome[0])],
    topics: ["assistant_requests"],
  });

  const columns: Column<AssistantRequest>[] = [
    { header: "Time", cell: ({ created_at }) => <Time at={created_at} /> },
    {
      header: "For",
      cell: ({ id, purpose }) => (
        <button
          type="button"
          className="text-button link"
          onClick={() => open((close) => <RequestDialog id={id} onClose={close} />)}
        >
          {PURPOSES[purpose]}
        </button>
      ),
    },
    { header: "Outcome", cell: ({ outcome }) => <Dot tone={TONES[outcome]}>{capitalised(outcome)}</Dot> },
    {
      header: "Masking",
      cell: ({ masked }) => (masked ? "Masked" : <Badge tone="warning">Not masked</Badge>),
    },
    { header: "Asked by", kind: "wide", minor: true, cell: ({ actor }) => <Clipped text={actor ?? "–"} /> },
    { header: "Model", kind: "wide", minor: true, cell: ({ model }) => <Clipped text={model} muted /> },
    {
      header: "Size",
      kind: "number",
      minor: true,
      cell: ({ bytes }) => (bytes > 0 ? formatBytes(bytes) : "–"),
    },
    {
      header: "Tokens",
      kind: "number",
      minor: true,
      cell: ({ input_tokens, output_tokens }) =>
        input_tokens === null ? "–" : formatCount(input_tokens + (output_tokens ?? 0)),
    },
  ];

  return (
    <Page
      title="What was sent"
      description={`Each request to the model, exactly as it left, for up to ${KEPT_REQUESTS.days} days.`}
      actions={
        <>
          <LinkButton icon={Settings} to="/assistant/settings">
            Settings
          </LinkButton>
          <LinkButton icon={MessagesSquare} to="/assistant">
            Chat
          </LinkButton>
        </>
      }
    >
      <Card flush>
        <ListView
          label="Requests"
          list={list}
          example="masked:false time:last_7d"
          columns={columns}
          rowKey={({ id }) => id}
          filtered={Object.values(filters).some(Boolean)}
          empty={
            <Empty icon={Send} title="Nothing has been sent">
              A request shows here before it leaves for the model.
            </Empty>
          }
        >
          <SearchBox label="Search what was sent" state={search} />
          <Filter
            label="For"
            unset="Any purpose"
            options={REQUEST_PURPOSES}
            labelOf={(value) => PURPOSES[value]}
            state={purpose}
          />
          <Filter
            label="Outcome"
            unset="Any outcome"
            options={REQUEST_OUTCOMES}
            labelOf={capitalised}
            state={outcome}
          />
        </ListView>
      </Card>
      {dialog}
    </Page>
  );
}
