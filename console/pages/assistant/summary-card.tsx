import { useMutation } from "@tanstack/react-query";
import { PenLine } from "lucide-react";
import { Suspense, lazy, type ReactNode } from "react";
import { getAlertSummary, writeAlertSummary } from "../../../shared/contracts/assistant-summaries.ts";
import { useAssistantStatus } from "../../data/names.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button } from "../../kit/button.tsx";
import { Card } from "../../kit/page.tsx";
import { Ago } from "../../kit/time.tsx";
import { toast } from "../../kit/toast.tsx";

const Answer = lazy(async () => ({ default: (await import("./answer.tsx")).Answer }));

/** Absent while there is nothing to show, also if the assistant's service is away. */
export function SummaryCard({ alertId: id }: Readonly<{ alertId: string }>): ReactNode {
  const write = useWrite();
  const mayWrite = useSession().can("alerts:write");
  const isOn = useAssistantStatus().data?.features.alert_summaries ?? false;
  const { data, isPlaceholderData } = useRead(getAlertSummary, { id }, { topics: ["alert_summaries"] });
  const { mutate, isPending } = useMutation({
    mutationFn: () => write(writeAlertSummary, { id }),
    onError: (error) => toast(error.message, "critical"),
  });
  if (!data || isPlaceholderData || (!data.summary && !isOn)) return null;

  const { summary } = data;
  const button = (
    <Button icon={PenLine} inactive={isPending || summary?.status === "answering"} onClick={() => mutate()}>
      {summary ? "Write again" : "Write one"}
    </Button>
  );
  return (
    <Card title="Summary" actions={isOn && mayWrite && button}>
      {summary ? (
        <div className="stack">
          <Suspense>
            <Answer answer={summary} />
          </Suspense>
          {summary.status === "answered" && (
            <p className="muted">
              Written <Ago at={summary.finished_at} /> by a model ({summary.model}), which can be wrong.
            </p>
          )}
        </div>
      ) : (
        <p className="muted">
          None yet. Alerts get one soon after they fire, the gravest first, up to a limit an hour.
        </p>
      )}
    </Card>
  );
}
