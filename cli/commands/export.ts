import { dump } from "js-yaml";
import { isRecord } from "../../shared/collections.ts";
import { exportDocument } from "../../shared/contracts/document.ts";
import { request } from "../../shared/contracts/http-client.ts";
import type { Settings } from "../../shared/settings.ts";
import { connectionOf } from "../client/connection.ts";
import { escapeVariables } from "../client/variables.ts";
import { print } from "../output.ts";

const LEADING_KEYS = ["name", "type", "description", "partition"];

/** What tells one item from another comes first, and the rest in a fixed order, so that exports compare well. */
function ordered(value: unknown): unknown {
  if (!isRecord(value)) return value;
  const keys = new Set([...LEADING_KEYS.filter((key) => key in value), ...Object.keys(value).sort()]);
  return Object.fromEntries([...keys].map((key) => [key, value[key]]));
}

export async function exportCommand(
  settings: Settings,
  { format }: Readonly<{ format: string }>,
): Promise<void> {
  const kinds = await request(await connectionOf(settings), exportDocument, {});
  const document = escapeVariables(
    Object.fromEntries(
      Object.entries(kinds).map(([kind, part]) => [
        kind,
        Array.isArray(part) ? part.map(ordered) : ordered(part),
      ]),
    ),
  );
  print(
    format === "json"
      ? JSON.stringify(document, null, 2)
      : dump(document, { lineWidth: -1 }).replace(/\n$/, ""),
  );
}
