import type { Service, ServiceContext } from "../../shared/cluster/service.ts";
import { resealChannels } from "./channel-rows.ts";
import { channelHandlers } from "./channels.ts";
import { Courier } from "./courier.ts";
import { deliveryLogHandlers } from "./delivery-log.ts";
import { Dispatcher } from "./outbox/dispatcher.ts";
import { secretSearchHandler } from "./secret-search.ts";
import { testHandler } from "./test-button.ts";

/** Channels, and the delivery of what the outbox holds for them. */
export function createNotifier(context: ServiceContext): Service {
  const courier = new Courier(context);
  const dispatcher = new Dispatcher(context, courier);
  const leases = context.keepLeases(dispatcher.group);

  return {
    handlers: [
      ...channelHandlers(context),
      testHandler(courier),
      ...deliveryLogHandlers,
      secretSearchHandler(context),
    ],
    prepare: () => context.db.asSystem((tx) => resealChannels(tx, context.keyring)),
    start: async () => {
      context.onNotice((tenant, topics) => {
        if (topics.includes("credentials")) courier.forgetCredentials();
        if (topics.includes("notifications") || topics.includes("channels")) dispatcher.notice(tenant);
      });
      dispatcher.start();
      await leases.start();
    },
    stop: async () => {
      // Together: senders end when their leases do, and the dispatcher waits for them.
      await Promise.all([dispatcher.stop(), leases.stop()]);
      courier.close();
    },
  };
}
