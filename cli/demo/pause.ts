import type { Rpc } from "../../shared/cluster/rpc.ts";
import { checks } from "../../shared/contracts/checks.ts";
import { applyDocument } from "../../shared/contracts/document.ts";
import { aborted, pause } from "../../shared/loops.ts";
import type { DemoCheck } from "./scene.ts";

const WAIT_MS = 3000;
const LOOK_EVERY_MS = 50;

async function pauseAll(rpc: Rpc, running: readonly DemoCheck[], signal: AbortSignal): Promise<void> {
  await rpc(applyDocument, { document: { checks: running.map((check) => ({ ...check, paused: true })) } });
  // The checks of a selection follow a moment later.
  for (const { name } of running.filter(({ devices }) => devices !== undefined)) {
    while (!signal.aborted) {
      const { generated } = await rpc(checks.actions.get, { name });
      if (generated?.counts.PAUSED === generated?.total) break;
      await pause(LOOK_EVERY_MS, signal);
    }
  }
}

/** The site has other ports at the next start, and none without --demo. A failure does not hold up the stop. */
export async function pauseChecks(rpc: Rpc, running: readonly DemoCheck[]): Promise<void> {
  const signal = AbortSignal.timeout(WAIT_MS);
  await Promise.race([pauseAll(rpc, running, signal).catch(() => undefined), aborted(signal)]);
}
