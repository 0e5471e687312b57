import type { Rpc } from "../../shared/cluster/rpc.ts";
import { checks } from "../../shared/contracts/checks.ts";
import { pollNameOf } from "../../shared/contracts/devices.ts";
import { applyDocument } from "../../shared/contracts/document.ts";
import { aborted, pause } from "../../shared/loops.ts";
import { pausePolls } from "./discover.ts";
import type { DemoCheck, DemoIntegration, DemoRange } from "./scene.ts";

const WAIT_MS = 8000;
const LOOK_EVERY_MS = 50;

type Running = Readonly<{
  checks: readonly DemoCheck[];
  discovery: readonly DemoRange[];
  integrations: readonly DemoIntegration[];
}>;

async function pauseAll(
  rpc: Rpc,
  { checks: running, discovery, integrations }: Running,
  signal: AbortSignal,
): Promise<void> {
  const paused = (all: readonly object[]): object[] => all.map((each) => ({ ...each, paused: true }));
  await rpc(applyDocument, { document: { checks: paused(running), integrations: paused(integrations) } });
  const polled = await pausePolls(rpc, discovery, true);
  // The checks of a selection follow a moment later.
  for (const { name } of running.filter(({ devices }) => devices !== undefined)) {
    while (!signal.aborted) {
      const { generated } = await rpc(checks.actions.get, { name });
      if (generated?.counts.PAUSED === generated?.total) break;
      await pause(LOOK_EVERY_MS, signal);
    }
  }
  // So do the polls of devices.
  for (const { key } of polled) {
    while (!signal.aborted && !(await rpc(checks.actions.get, { name: pollNameOf(key) })).paused) {
      await pause(LOOK_EVERY_MS, signal);
    }
  }
}

/** The site has other ports at the next start, and none without --demo. A failure does not hold up the stop. */
export async function pauseChecks(rpc: Rpc, running: Running): Promise<void> {
  const signal = AbortSignal.timeout(WAIT_MS);
  await Promise.race([pauseAll(rpc, running, signal).catch(() => undefined), aborted(signal)]);
}
