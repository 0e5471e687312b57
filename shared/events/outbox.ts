import { randomUUID } from "node:crypto";
import sql from "sql-template-tag";
import { chunks } from "../collections.ts";
import type { Transaction } from "../postgres/database.ts";
import type { Change, RecordedChange } from "./event.ts";

const CHANGES_PER_ROW = 1000;
const MAX_MESSAGE_LENGTH = 4096;
const MAX_DETAILS_LENGTH = 16_384;

let calls = 0;

/** Version 7 UUIDs that sort in the order of recording, so that events of one millisecond keep theirs. */
function idsAt(nowMs: number): (index: number) => string {
  const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, "0");
  const time = hex(nowMs, 12);
  const start = `${time.slice(0, 8)}-${time.slice(8)}-7${hex(calls++ % 4096, 3)}${randomUUID().slice(18, 30)}`;
  return (index) => `${start}${hex(index, 6)}`;
}

function bounded(details: Change["details"]): Change["details"] {
  return details && JSON.stringify(details).length > MAX_DETAILS_LENGTH ? { truncated: true } : details;
}

/** The events commit with `tx`, so that neither a change nor its event exists without the other. */
export async function recordEvents(tx: Transaction, changes: readonly Change[]): Promise<void> {
  const now = Date.now();
  const idOf = idsAt(now);
  let index = 0;
  for (const [tenant, ofTenant] of Map.groupBy(changes, (change) => change.tenant)) {
    for (const some of chunks(ofTenant, CHANGES_PER_ROW)) {
      const recorded = some.map((change): RecordedChange => ({
        ...change,
        id: idOf(index++),
        time: Math.round(change.time ?? now),
        message: change.message.slice(0, MAX_MESSAGE_LENGTH),
        details: bounded(change.details),
      }));
      await tx.run(
        sql`INSERT INTO event_outbox (tenant, changes) VALUES (${tenant}, ${JSON.stringify(recorded)})`,
      );
    }
  }
}
