import { getCluster } from "../../shared/contracts/cluster.ts";
import { LIVE_EVENTS, STREAM_PATH, TOPICS } from "../../shared/contracts/live.ts";
import { SESSION_KEY, queryClient } from "./query-client.ts";
import { readKey } from "./read.ts";
import { Refresher } from "./refresher.ts";

export type StreamState = "connecting" | "live" | "lost";

const REOPEN_MS = 2000;
const SWEEP_MS = 500;

/** Keeps the tenant's reads fresh until the returned function is called. */
export function followStream(
  tenant: string,
  cluster: boolean,
  onState: (state: StreamState) => void,
): () => void {
  const refresher = new Refresher(queryClient);
  const sweeper = setInterval(() => refresher.sweep(), SWEEP_MS);
  let source: EventSource | undefined;
  let reopening: ReturnType<typeof setTimeout> | undefined;

  const close = (): void => {
    clearTimeout(reopening);
    source?.close();
  };

  const open = (): void => {
    close();
    // Browsers allow six connections to a host, so tabs in the background must not hold one each.
    if (document.hidden) return;
    const query = new URLSearchParams({ tenant, cluster: String(cluster) });
    source = new EventSource(`${STREAM_PATH}?${query.toString()}`);
    source.addEventListener("open", () => {
      onState("live");
      refresher.note(TOPICS);
    });
    source.addEventListener("changed", (event: MessageEvent<string>) => {
      // A newer server may know topics that this page does not.
      refresher.note(LIVE_EVENTS.changed.safeParse(JSON.parse(event.data)).data?.topics ?? TOPICS);
    });
    source.addEventListener("cluster", (event: MessageEvent<string>) => {
      const { data } = LIVE_EVENTS.cluster.safeParse(JSON.parse(event.data));
      if (data) queryClient.setQueryData(readKey(tenant, getCluster, {}), data);
    });
    // EventSource gives up for good after an error status, and does not say whether that was a 401.
    source.addEventListener("error", () => {
      close();
      onState("lost");
      void queryClient.invalidateQueries({ queryKey: SESSION_KEY }, { cancelRefetch: false });
      reopening = setTimeout(open, REOPEN_MS);
    });
  };

  open();
  document.addEventListener("visibilitychange", open);
  return () => {
    document.removeEventListener("visibilitychange", open);
    clearInterval(sweeper);
    close();
  };
}
