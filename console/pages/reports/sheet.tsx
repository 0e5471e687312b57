import { useQuery } from "@tanstack/react-query";
import { useEffect, useState, type ReactNode, type RefObject } from "react";
import { send } from "../../../shared/contracts/http-client.ts";
import { getReportHtml } from "../../../shared/contracts/reports.ts";
import { useSession } from "../../data/session.ts";
import { Loaded } from "../../kit/states.tsx";
import "./sheet.css";

/** A run's page as it prints. The frame may run no script, and is as tall as what it holds. */
export function Sheet({
  id,
  frame,
}: Readonly<{ id: string; frame: RefObject<HTMLIFrameElement | null> }>): ReactNode {
  const { tenant } = useSession();
  const [body, setBody] = useState<HTMLElement>();
  const [height, setHeight] = useState<number>();
  const query = useQuery({
    queryKey: ["report page", tenant, id],
    queryFn: async ({ signal }) => (await send({ url: "", tenant, signal }, getReportHtml, { id })).text(),
    staleTime: Infinity,
  });
  useEffect(() => {
    if (!body) return;
    const observer = new ResizeObserver(() => setHeight(Math.ceil(body.getBoundingClientRect().height)));
    observer.observe(body);
    return () => observer.disconnect();
  }, [body]);

  return (
    <div className="card report-sheet">
      <Loaded query={query}>
        {(page) => (
          <iframe
            ref={frame}
            title="The report"
            sandbox="allow-same-origin allow-modals"
            srcDoc={page}
            style={{ height }}
            onLoad={({ currentTarget }) => setBody(currentTarget.contentDocument?.body)}
          />
        )}
      </Loaded>
    </div>
  );
}
