import { lowestRoleWith } from "../contracts/access.ts";
import type { Changes, DocumentKind } from "../contracts/kind.ts";
import type { Change } from "../events/event.ts";
import { recordEvents } from "../events/outbox.ts";
import type { Transaction } from "../postgres/database.ts";
import type { SpecStore } from "./store.ts";

const VERBS = ["created", "updated", "deleted"] as const;
/** More than this in one write would bury every other event, so they share one. */
const MAX_ITEMISED = 1000;

/** One event for each item that a write changed. Who did it is for the audit log, which fewer may read. */
export async function recordEdits(
  tx: Transaction,
  tenant: string,
  { singular, plural, read }: DocumentKind,
  store: Pick<SpecStore<object>, "hasOwnEvents">,
  edits: Partial<Changes>,
): Promise<void> {
  if (store.hasOwnEvents) return;
  // Events must not show a viewer the names of what they cannot list.
  if (lowestRoleWith(read) !== lowestRoleWith("events:read")) return;
  const changes = VERBS.flatMap((state): Change[] => {
    const names = edits[state] ?? [];
    const common = { tenant, subject: "config", state, severity: "Informational" } as const;
    if (names.length > MAX_ITEMISED) {
      const message = `${names.length} ${plural.replaceAll("_", " ")} were ${state}`;
      return [{ ...common, name: plural, message, details: { kind: singular, count: names.length } }];
    }
    return names.map((name) => ({
      ...common,
      name,
      message: `The ${singular.replaceAll("_", " ")} ${name} was ${state}`,
      ...(singular === "check" && { check: name }),
      ...(singular === "partition" && { partition: name }),
      details: { kind: singular },
    }));
  });
  await recordEvents(tx, changes);
}
