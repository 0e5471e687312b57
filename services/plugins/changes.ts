import type { Call, Written } from "../../shared/cluster/call.ts";
import { recordEvents } from "../../shared/events/outbox.ts";
import type { Transaction } from "../../shared/postgres/database.ts";
import { lockPlugin } from "./rows.ts";

/** `state` completes "was …". Without one, nothing has changed. */
export type Step<T> = Readonly<{ result: T; version?: string; state?: string; details?: object }>;

/** One step in the life of a plugin, with its audit entry and its event. */
export function changePlugin<T>(
  call: Call,
  name: string,
  work: (tx: Transaction) => Promise<Step<T>>,
): Promise<T> {
  const { tenant, principal, origin } = call;
  return call.write({ topics: ["plugins"] }, async (tx): Promise<Written<T>> => {
    await lockPlugin(tx, tenant, name);
    const { result, version, state, details } = await work(tx);
    const target = version === undefined ? name : `${name} ${version}`;
    if (state !== undefined) {
      await recordEvents(tx, [
        {
          tenant,
          subject: "config",
          name,
          state,
          severity: state === "revoked" ? "Medium" : "Informational",
          message: `The plugin ${target} was ${state} by ${principal.name}`,
          actor: principal.name,
          address: origin.address,
          details: { kind: "plugin", version },
        },
      ]);
    }
    return { result, target, details };
  });
}
