import {
  BACKFILL,
  CARGO_STREAMS,
  COUNTERS_STREAM,
  JOBS,
  OBSERVATIONS,
  RESULTS,
} from "../../shared/bus/streams.ts";
import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { Admissions } from "./admissions.ts";
import { Dispatcher } from "./dispatcher.ts";
import { errandHandler } from "./errands.ts";
import { Handover, sendAway } from "./handover.ts";
import { Links } from "./links.ts";
import { Listener } from "./listener.ts";
import { Modules, releaseFeed } from "./plugins.ts";
import { profileFeed } from "./profiles.ts";
import { Backfill } from "./standby/backfill.ts";
import { Grantor } from "./standby/grantor.ts";
import { Terminals } from "./terminals.ts";
import { TrapCredentials } from "./trap-credentials.ts";
import { Collected } from "./collected.ts";

/** Holds agents' links, deals them their partitions' jobs, and publishes the results. It owns no data. */
export function createPoller(context: ServiceContext): Service {
  const dispatcher = new Dispatcher(context);
  const grantor = new Grantor(context);
  const backfill = new Backfill(context);
  const feeds = [profileFeed(context), releaseFeed(context)];
  const traps = new TrapCredentials(context);
  const terminals = new Terminals(context);
  const handover = new Handover();
  const links = new Links(context, (link) => {
    if (!handover.keep(link)) {
      sendAway(link);
      return;
    }
    // The agent learns the time from it, before its first job.
    link.ping();
    void Promise.all(feeds.map((feed) => feed.serve(link))).then(() => {
      if (!link.signal.aborted) dispatcher.serve(link);
    });
    for (const part of [grantor, backfill, traps, terminals]) part.serve(link);
  });
  const admissions = new Admissions(context, links);
  const routes = { collected: new Collected(context, admissions), modules: new Modules(context, admissions) };
  const listener = new Listener(context, routes, (socket, peer) => {
    if (handover.isDraining) sendAway(socket.on("error", () => undefined));
    else links.accept(socket, peer);
  });

  return {
    handlers: [errandHandler(context, links), terminals.handler(links)],
    url: () => listener.url,
    links: () => links.reports(),
    async prepare() {
      for (const group of [
        JOBS,
        RESULTS,
        BACKFILL,
        COUNTERS_STREAM,
        OBSERVATIONS,
        ...Object.values(CARGO_STREAMS),
      ])
        await context.bus.ensure(group);
    },
    async start() {
      for (const part of [dispatcher, grantor, traps, ...feeds]) part.start();
      await listener.start();
      links.start(context.settings.agentUrl ?? [listener.url]);
    },
    drain() {
      terminals.drain();
      return handover.drain();
    },
    resume: () => handover.resume(),
    async stop() {
      await Promise.all([listener, grantor, backfill, traps, ...feeds].map((part) => part.stop()));
      await dispatcher.drain();
      await links.stop();
      await dispatcher.stop();
    },
  };
}
