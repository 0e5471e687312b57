import { Download } from "lucide-react";
import { useState, type ReactNode } from "react";
import { getAssistantRequest } from "../../../shared/contracts/assistant-requests.ts";
import { useRead } from "../../data/read.ts";
import { Button } from "../../kit/button.tsx";
import { Dialog, type Closable } from "../../kit/dialog.tsx";
import { saveAs } from "../../kit/download.ts";
import { Segments } from "../../kit/filters.tsx";
import { capitalised, formatCount } from "../../kit/format.ts";
import { Facts } from "../../kit/page.tsx";
import { Loaded, Notice } from "../../kit/states.tsx";
import { Time } from "../../kit/time.tsx";
import { partsOf } from "./request-parts.ts";

const VIEWS = ["Conversation", "Exactly as sent"] as const;

type Sent = Readonly<{ headers: Readonly<Record<string, string>>; body: string }>;

function Contents({ headers, body }: Sent): ReactNode {
  const [view, setView] = useState<(typeof VIEWS)[number]>("Conversation");
  return (
    <>
      <div className="row">
        <Segments label="View" options={VIEWS} value={view} onChange={setView} />
      </div>
      {view === "Conversation" ? (
        partsOf(body).map(({ who, text }, index) => (
          <details key={index} open={who !== "Instructions"}>
            <summary>{who}</summary>
            <pre>{text}</pre>
          </details>
        ))
      ) : (
        <>
          <pre>{Object.entries(headers).map(([name, value]) => `${name}: ${value}\n`)}</pre>
          <pre>{body}</pre>
        </>
      )}
    </>
  );
}

export function RequestDialog({ id, onClose }: Closable & Readonly<{ id: string }>): ReactNode {
  const query = useRead(getAssistantRequest, { id }, { topics: ["assistant_requests"] });
  const body = query.data?.body;
  return (
    <Dialog wide title="Request to the model" onClose={onClose}>
      <div className="form-body assistant-request">
        <Loaded query={query}>
          {(request) => (
            <>
              {request.error !== null && <Notice tone="critical">{capitalised(request.error)}</Notice>}
              <Facts
                facts={[
                  ["Time", <Time at={request.created_at} />],
                  ["To", request.url ?? undefined],
                  ["Model", request.model],
                  ["Masking", request.masked ? "On" : "Off"],
                  ["Asked by", request.actor ?? undefined],
                  ["Size", request.body === null ? undefined : `${formatCount(request.bytes)} bytes`],
                ]}
              />
              {request.body !== null && <Contents headers={request.headers ?? {}} body={request.body} />}
            </>
          )}
        </Loaded>
      </div>
      <footer>
        {typeof body === "string" && (
          <Button icon={Download} onClick={() => saveAs(`request-${id}.json`, new Blob([body]))}>
            Download the body
          </Button>
        )}
        <Button onClick={onClose}>Done</Button>
      </footer>
    </Dialog>
  );
}
