import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { z } from "zod";
import { closeServer, listen, urlOf } from "../../shared/listen.ts";

const body = z.object({
  alerts: z.array(z.object({ status: z.string(), labels: z.object({ check: z.string().default("") }) })),
});

export type Receiver = Readonly<{
  url: string;
  firings: readonly { check: string; at: number }[];
  stop: () => Promise<void>;
}>;

/** A webhook that notes when each firing alert arrives. */
export async function startReceiver(): Promise<Receiver> {
  const firings: { check: string; at: number }[] = [];
  const server = createServer((request, response) => {
    void json(request).then((received) => {
      const firing = body.parse(received).alerts.filter(({ status }) => status === "firing");
      firings.push(...firing.map(({ labels }) => ({ check: labels.check, at: Date.now() })));
      response.end();
    });
  });
  const address = await listen(server, { host: "127.0.0.1", port: 0 }, "another address");
  return { url: urlOf("http", address), firings, stop: () => closeServer(server, 0) };
}
