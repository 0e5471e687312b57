import type { ReactNode } from "react";
import { runQuery } from "../../../shared/contracts/query.ts";
import { useRead } from "../../data/read.ts";
import { joinTerms } from "../../data/srql.ts";
import { countOf } from "../../kit/format.ts";
import { textOf } from "../../kit/query/plot.ts";
import { useSettled } from "../../kit/settled.ts";

const TYPING_PAUSE_MS = 250;
const NAMED = 3;

/** Which devices a selection holds, as it is typed. */
export function SelectionCount({ selection }: Readonly<{ selection: string }>): ReactNode {
  const settled = useSettled(selection.trim(), TYPING_PAUSE_MS);
  const { data, error } = useRead(
    runQuery,
    { query: joinTerms(["in:devices", settled]), limit: NAMED, total: true },
    { topics: ["devices"], enabled: settled !== "" },
  );
  const total = data?.pagination.total;
  if (settled === "" || error || !data || total === undefined)
    return "Each device that matches gets a check like this, now and later.";
  const names = data.results.map((row) => textOf(row.hostname ?? row.ip)).join(", ");
  return (
    <span role="status">
      Selects <b>{countOf(total, "device")}</b> now{total > 0 && `: ${names}`}
      {total > NAMED && "…"}
    </span>
  );
}
