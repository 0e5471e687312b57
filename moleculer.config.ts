import { format } from "node:util";
import { Loggers, Transporters, type BrokerOptions } from "moleculer";
import { natsOptions } from "./shared/bus/connection.ts";
import { Reassembler, split } from "./shared/cluster/fragments.ts";
import { nodeIdOf } from "./shared/cluster/node-id.ts";
import type { Logger } from "./shared/log.ts";
import type { NodeSettings } from "./shared/settings.ts";

/** Moleculer's NATS transporter, for packets of any size. */
class FragmentingNats extends Transporters.NATS {
  readonly #reassembler = new Reassembler();

  override async send(topic: string, data: Buffer): Promise<void> {
    await Promise.all(split(data).map((fragment) => super.send(topic, fragment)));
  }

  override async receive(command: string, data: Buffer): Promise<void> {
    const packet = this.#reassembler.accept(data);
    if (packet) await super.receive(command, packet);
  }
}

/**
 * Moleculer's warnings and errors repeat failures that the caller reports with more context, and its
 * arguments may hold a whole packet. So only its first words are kept, at the debug level.
 */
class DebugLogger extends Loggers.Base<object> {
  readonly #log: Logger;

  constructor(log: Logger) {
    super({});
    this.#log = log.child({ component: "moleculer" });
  }

  override getLogHandler(): (level: string, args: unknown[]) => void {
    return (level, [message]) => {
      if (level === "fatal") this.#log.error(format(message));
      else if (level !== "debug" && level !== "trace") this.#log.debug(format(message));
    };
  }
}

export default function moleculerConfig(settings: NodeSettings, log: Logger): BrokerOptions {
  return {
    namespace: "rookery",
    nodeID: nodeIdOf(settings),
    transporter: new FragmentingNats(natsOptions(settings.natsUrl)),
    logger: new DebugLogger(log),

    // These decide only where calls go. Who owns a shard is decided by leases in PostgreSQL.
    heartbeatInterval: 1,
    heartbeatTimeout: 4,
    requestTimeout: 15_000,
    // Not every action is safe to repeat, so retrying is left to callers that know.
    retryPolicy: { enabled: false },
    // On stopping, finish the calls that have begun.
    tracking: { enabled: true, shutdownTimeout: 5000 },
    registry: { strategy: "RoundRobin", preferLocal: true },

    // `$node.options` would hand NATS's credentials to any caller.
    internalServices: false,
    // Contracts validate with zod, and OpenTelemetry and the node's meter do the rest.
    validator: false,
    metrics: false,
    tracing: false,
    // The command that hosts the node handles signals.
    skipProcessEventRegistration: true,
  };
}
