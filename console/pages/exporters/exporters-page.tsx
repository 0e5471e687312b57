import type { ReactNode } from "react";
import { listSenders } from "../../../shared/contracts/collectors.ts";
import { MAX_PAGE_SIZE } from "../../../shared/contracts/paging.ts";
import { useRead } from "../../data/read.ts";
import { useSession } from "../../data/session.ts";
import { useDialog } from "../../kit/dialog.tsx";
import { formatCount } from "../../kit/format.ts";
import { Page } from "../../kit/page.tsx";
import { Notice } from "../../kit/states.tsx";
import { REPORTS, useCollectors } from "./collectors.ts";
import { ExporterSettings } from "./exporter-settings.tsx";
import "./exporters.css";
import { FlowMetrics } from "./flow-metrics.tsx";
import { ListenersCard, troublesOfCollector } from "./listeners-card.tsx";
import { RecentProblems } from "./problems.tsx";
import { SendersCard, troublesOfSender } from "./senders-card.tsx";

export default function ExportersPage(): ReactNode {
  const { partition, can } = useSession();
  const [dialog, open] = useDialog();
  const collectors = useCollectors();
  // All at once, so that those in trouble can come first.
  const { data, dataUpdatedAt, error, refetch } = useRead(
    listSenders,
    { partition, limit: MAX_PAGE_SIZE },
    REPORTS,
  );
  const senders = data?.results;
  const troubled = [
    ...(collectors.data ?? []).map(troublesOfCollector),
    ...(senders ?? []).map(troublesOfSender),
  ];
  return (
    <Page
      title="Exporters"
      description="Who sends flows, logs, traps and traces to the agents, and what is lost on the way."
    >
      {data?.pagination.next_cursor && (
        <Notice tone="warning">
          These are the first {formatCount(MAX_PAGE_SIZE)} senders. In Explore, <code>in:senders</code> has
          them all.
        </Notice>
      )}
      <RecentProblems of={troubled} now={dataUpdatedAt} />
      <SendersCard senders={{ data: senders, dataUpdatedAt, error, refetch }} open={open} />
      <ListenersCard collectors={collectors} open={open} />
      {can("flows:read") && (
        <>
          <ExporterSettings open={open} />
          <FlowMetrics open={open} />
        </>
      )}
      {dialog}
    </Page>
  );
}
