import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { waitFor } from "./wait.ts";

export type Inbox = Awaited<ReturnType<typeof startInbox>>;

/** A webhook receiver that keeps what each path gets. A delivery that is repeated under its key counts once. */
export async function startInbox() {
  const deliveries = new Map<unknown, { path: string; body: any }>();
  const server = createServer(async (request, response) => {
    deliveries.set(request.headers["idempotency-key"], {
      path: request.url!.slice(1),
      body: await json(request),
    });
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const bodies = (path: string) =>
    [...deliveries.values()].filter((each) => each.path === path).map(({ body }) => body);
  /** As `STATUS SUBJECTS`. */
  const lines = (path: string) =>
    bodies(path).map(
      ({ status, alerts }) =>
        `${status} ${alerts.map(({ labels }: any) => labels.check ?? labels.partition ?? labels.alertname)}`,
    );

  return {
    channel: (path: string) => ({
      name: "ops",
      type: "webhook",
      url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/${path}`,
    }),
    bodies,
    lines,
    gets: (path: string, count: number) =>
      waitFor(`${count} notifications`, () => lines(path).length >= count && lines(path)),
    close: () => server.close().closeAllConnections(),
  };
}
