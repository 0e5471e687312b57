import type { Rpc } from "../../shared/cluster/rpc.ts";
import { runErrand } from "../../shared/contracts/errands.ts";
import type { InputOf, OutputOf } from "../../shared/contracts/action.ts";
import type { SweepErrand } from "../../shared/contracts/sweep.ts";
import type { OnlineAgent } from "../../shared/online-agents.ts";

export function sendErrand(
  rpc: Rpc,
  { tenant, name, poller }: OnlineAgent,
  errand: SweepErrand,
  terms: Pick<InputOf<typeof runErrand>, "timeout_ms" | "credentials" | "sealed">,
): Promise<OutputOf<typeof runErrand>> {
  return rpc(runErrand, { tenant, agent: name, errand, ...terms }, { node: poller });
}
