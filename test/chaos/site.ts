import { createServer } from "node:http";
import { onLoopback } from "../support/loopback.ts";
import { waitFor } from "../support/wait.ts";
import type { Timeline } from "./rig/timeline.ts";

/** Jobs that were held up run in a burst and end in any order, so one moment of failures is no outage yet. */
const SECONDS_OF_A_BRIEF_OUTAGE = 3;

export type Site = Awaited<ReturnType<typeof startSite>>;

/** A web server with a page for each check, which can be taken down apart from the others. */
export async function startSite(timeline: Timeline) {
  /** For each page that is down, the seconds in which a probe has found it so. */
  const down = new Map<string, Set<number>>();
  const server = createServer((request, response) => {
    const seen = down.get(request.url!.slice(1))?.add(Math.round(Date.now() / 1000 - 0.4));
    response.writeHead(seen ? 503 : 200).end();
  });
  const { port } = await onLoopback(server);

  function fail(name: string): void {
    down.set(name, new Set());
    timeline.note(`   ${name} is down`);
  }

  function recover(name: string): void {
    down.delete(name);
    timeline.note(`   ${name} is up`);
  }

  return {
    /** A cron, since only then may the timeout be long enough for a busy machine never to cause an outage. */
    check: (name: string, partition = "default") => ({
      name,
      partition,
      type: "http",
      url: `http://127.0.0.1:${port}/${name}`,
      cron: "* * * * * *",
      timeout: "10s",
    }),
    fail,
    recover,
    /** An outage that ends once probes have seen it, whether or not anyone has been told. */
    async failBriefly(name: string) {
      fail(name);
      const isSeen = () => down.get(name)!.size >= SECONDS_OF_A_BRIEF_OUTAGE;
      await waitFor(`probes of ${name}`, isSeen);
      recover(name);
    },
    close: () => server.close().closeAllConnections(),
  };
}
