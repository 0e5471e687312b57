import type { FastifyInstance } from "fastify";
import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { closeServer, listen, urlOf } from "../../shared/listen.ts";
import { LiveStream } from "./live-stream.ts";
import { buildServer } from "./server.ts";

const DRAIN_MS = 3000;

/** HTTP, the live stream and the console's files. It has no logic of its own: each route is a call. */
export function createApi(context: ServiceContext): Service {
  const live = new LiveStream(context);
  let app: FastifyInstance | undefined;
  let url = "";

  return {
    handlers: [],
    url: () => url,
    async start() {
      app = await buildServer(context, live);
      url = urlOf("http", await listen(app.server, context.settings.listen, "--listen"), "localhost");
      live.start();
    },
    async stop() {
      await live.stop();
      if (app) await closeServer(app.server, DRAIN_MS);
    },
  };
}
