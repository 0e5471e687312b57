import type { Principal } from "../../shared/contracts/access.ts";
import { RookeryError, formatBytes } from "../../shared/contracts/errors.ts";
import { toCsv } from "../../shared/srql/csv.ts";
import { pagesOf } from "../../shared/srql/pages.ts";
import type { Engines } from "./engines.ts";
import { run } from "./run.ts";

const MAX_BYTES = 32 * 1024 * 1024;
const MAX_MS = 80_000;

/** Every row or an error, since a file that was cut short looks complete. */
export async function exportCsv(engines: Engines, principal: Principal, query: string): Promise<string> {
  const deadline = Date.now() + MAX_MS;
  const pieces: string[] = [];
  let bytes = 0;
  for await (const page of pagesOf(query, Infinity, (place) =>
    run(engines, { ...place, query, principal, lane: "people" }),
  )) {
    const piece = toCsv(page, pieces.length === 0);
    pieces.push(piece);
    bytes += Buffer.byteLength(piece);
    if (bytes > MAX_BYTES || Date.now() > deadline) {
      throw new RookeryError(
        "too_large",
        `an export ends at ${formatBytes(MAX_BYTES)} or ${MAX_MS / 1000} s; add a time: or limit:, or use rookery query --all --format csv`,
      );
    }
  }
  return pieces.join("");
}
