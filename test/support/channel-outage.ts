import { setTimeout as sleep } from "node:timers/promises";
import { becomes, type ChannelCluster } from "./channel-cluster.ts";
import { NEVER, type Receiver } from "./channel-receiver.ts";
import { startAgent } from "./rookery.ts";
import { startTcpTarget } from "./tcp-target.ts";

const OUTAGE_MS = 60_000;

/**
 * The receiver hangs, and the notifier is killed in mid-request. Then the receiver refuses connections, and alerts
 * come and go. Another notifier is up long before the receiver is, so the other tests use the rest of the minute.
 */
export async function beginOutage(cluster: ChannelCluster, receiver: Receiver) {
  receiver.script = () => NEVER;
  const api = await cluster.tenantWith("outage", { name: "ops", type: "webhook", url: receiver.url });
  const [agent, before, brief, during] = await Promise.all([
    startAgent(api, "only"),
    startTcpTarget(),
    startTcpTarget(),
    startTcpTarget(),
  ]);
  await before.close();
  await api.post("/api/apply", {
    alert_rules: [{ name: "down", type: "check_status", for: "0s", channels: ["ops"] }],
    checks: [before.check("before"), brief.check("brief"), during.check("during")],
  });
  await receiver.gets(1);
  const back = sleep(OUTAGE_MS);

  await cluster.killNotifier();
  receiver.close();
  await Promise.all([brief.close(), during.close()]);
  await becomes(api, "/api/alerts?rule=down&status=firing", [{}, {}, {}]);
  await Promise.all([before.reopen(), brief.reopen()]);
  await becomes(api, "/api/alerts?rule=down&status=resolved", [{}, {}]);
  await cluster.startNotifier();
  await becomes(api, "/api/channels/ops", { backlog: 5 });
  const stop = () => Promise.all([agent.stop(), before.close(), brief.close()]);
  return { api, receiver, back, stop };
}
