import type { Row } from "./engines.ts";

/** The clock of the tests that bring their own rows. */
export const NOW = Date.UTC(2026, 2, 10, 12);
export const iso = (ms: number): string => new Date(ms).toISOString();

/** A row of `devices`, which needs only an address. */
export function storedDevice(tenant: string, { ip, spec, ...more }: Row): Row {
  return {
    tenant,
    uid: `${tenant}/${ip}`,
    key: ip,
    ip,
    spec: { ip, partition: "default", ...spec },
    type_id: 0,
    risk_level_id: null,
    discovery_sources: ["manual"],
    is_available: null,
    last_seen_time: iso(NOW),
    deleted_at: null,
    revision: 1,
    ...more,
  };
}

/** A row of `results`. */
export function storedResult(tenant: string, { slot = NOW, ...more }: Row): Row {
  const usual = { check_name: "web", trigger: "schedule", partition: "default", type: "tcp", status: "OK" };
  return { tenant, slot: iso(slot), ...usual, agent: "local", rank: 1, ...more };
}

/** A row of `events`. */
export function storedEvent(tenant: string, { time = NOW, ...more }: Row): Row {
  return { tenant, id: crypto.randomUUID(), time: iso(time), severity: "Low", ...more };
}
