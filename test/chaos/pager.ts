import { createServer, type ServerResponse } from "node:http";
import { json } from "node:stream/consumers";
import { range } from "../../shared/collections.ts";
import { onLoopback } from "../support/loopback.ts";
import { waitFor } from "../support/wait.ts";
import type { Timeline } from "./rig/timeline.ts";

/** One for each shard of the notifier, so that both replicas have a part in every page. */
export const CHANNELS = range(8).map((each) => `pager-${each}`);

export type Pager = Awaited<ReturnType<typeof startPager>>;

/** The receiver of every channel. As the docs tell receivers to, it drops a request whose key it has seen. */
export async function startPager(timeline: Timeline) {
  const pages = new Map<unknown, { channel: string; subject: string; status: string }[]>();
  const repeatedAt: number[] = [];
  let unanswered: ServerResponse[] | undefined;

  const server = createServer(async (request, response) => {
    const body: any = await json(request).catch(() => undefined);
    if (!body) return;
    const [key, channel] = [request.headers["idempotency-key"], request.url!.slice(1)];
    const news = body.alerts.map(({ status, labels }: any) => ({
      channel,
      subject: labels.check ?? `${labels.alertname} ${labels.partition}`,
      status,
    }));
    if (pages.has(key)) repeatedAt.push(Date.now());
    else if (channel === CHANNELS[0]) timeline.note(`   paged: ${news[0].status} ${news[0].subject}`);
    pages.set(key, news);
    if (unanswered) unanswered.push(response);
    else response.end();
  });
  const { port } = await onLoopback(server);

  /** The statuses that a channel was told, in order, by subject. */
  function told(channel: string): Record<string, string[]> {
    const news = [...pages.values()].flat().filter((each) => each.channel === channel);
    const subjects = Map.groupBy(news, ({ subject }) => subject);
    return Object.fromEntries(
      [...subjects].map(([subject, of]) => [subject, of.map(({ status }) => status)]),
    );
  }

  return {
    channels: CHANNELS.map((name) => ({
      name,
      type: "webhook",
      url: `http://127.0.0.1:${port}/${name}`,
      default: true,
      timeout: "1m",
    })),
    told,
    repeatedAt,
    unanswered: () => unanswered?.length,
    hears: (status: "firing" | "resolved", subject: string) =>
      waitFor(`every channel to hear "${status} ${subject}"`, () =>
        CHANNELS.every((channel) => told(channel)[subject]?.includes(status)),
      ),
    /** Takes requests without answering them, until the function that it returns is called. */
    stall() {
      const waiting: ServerResponse[] = (unanswered = []);
      return () => {
        unanswered = undefined;
        for (const response of waiting) response.end();
      };
    },
    close: () => server.close().closeAllConnections(),
  };
}
