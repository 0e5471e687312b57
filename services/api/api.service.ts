import type { FastifyInstance } from "fastify";
import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { durationMs } from "../../shared/contracts/duration.ts";
import { listen, urlOf } from "../../shared/listen.ts";
import { pause } from "../../shared/loops.ts";
import { LiveStream } from "./live-stream.ts";
import { buildServer } from "./server.ts";
import { Terminals } from "./terminals/terminals.ts";

const FINISH_MS = 8000;
const LOOK_EVERY_MS = 20;

/** HTTP, the live stream, terminals' sockets and the console's files. It has no logic of its own: each route is a call. */
export function createApi(context: ServiceContext): Service {
  const live = new LiveStream(context);
  const terminals = new Terminals(context);
  let app: FastifyInstance | undefined;
  let url = "";
  let unanswered = 0;

  return {
    handlers: [],
    url: () => url,
    async start() {
      app = await buildServer(context, live, terminals);
      app.server.on("request", (_, response) => {
        unanswered++;
        response.once("close", () => unanswered--);
      });
      url = urlOf("http", await listen(app.server, context.settings.listen, "--listen"), "localhost");
      live.start();
    },
    // It goes on answering whoever comes, such as the console from which it was drained.
    async drain() {
      await Promise.all([terminals.drain(), pause(durationMs(context.settings.drainDelay))]);
    },
    async stop() {
      const deadline = performance.now() + FINISH_MS;
      app?.server.close();
      await live.stop();
      // Not for connections to end: a browser keeps spare ones open.
      while (unanswered > 0 && performance.now() < deadline) await pause(LOOK_EVERY_MS);
      app?.server.closeAllConnections();
    },
  };
}
