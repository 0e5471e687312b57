import { JOBS, RESULTS } from "../../shared/bus/streams.ts";
import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Links } from "./links.ts";
import { Listener } from "./listener.ts";

/** Holds agents' links, deals them their partitions' jobs, and publishes the results. It owns no data. */
export function createPoller(context: ServiceContext): Service {
  const dispatcher = new Dispatcher(context);
  const links = new Links(context, (link) => dispatcher.serve(link));
  const listener = new Listener(context, (socket, peer) => links.accept(socket, peer));

  return {
    handlers: [],
    url: () => listener.url,
    links: () => links.reports(),
    async prepare() {
      for (const group of [JOBS, RESULTS]) await context.bus.ensure(group);
    },
    async start() {
      dispatcher.start();
      await listener.start();
      links.start(context.settings.agentUrl ?? [listener.url]);
    },
    async stop() {
      await listener.stop();
      await dispatcher.drain();
      await links.stop();
      await dispatcher.stop();
    },
  };
}
