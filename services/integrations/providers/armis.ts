import { z } from "zod";
import type { SpecOf } from "../../../shared/contracts/integrations.ts";
import { idOf, pagesOf, rowId, type Page } from "../calls/pages.ts";
import { firstIssue } from "../calls/replies.ts";
import { withQuery } from "../calls/site.ts";
import type { Found, Provider } from "../provider.ts";
import { nested, optionalText, rootOf, typeOf, withTags } from "./values.ts";

const answer = z.object({ data: z.object({ next: z.number().nullish(), results: z.array(z.unknown()) }) });

/** One, several with commas, or a list. */
const several = z
  .union([z.string().transform((text) => text.split(",")), z.array(z.string())])
  .catch([])
  .transform((values) => values.map((value) => value.trim()).filter(Boolean));

/** Armis scores from 0 to 10. */
function riskOf(score: number | undefined): string | undefined {
  if (score === undefined) return undefined;
  return score >= 8 ? "High" : score >= 4 ? "Medium" : "Low";
}

const device = z
  .object({
    id: rowId,
    name: z.string().nullish(),
    ipAddress: several,
    ipv6: several,
    macAddress: several,
    manufacturer: optionalText,
    model: optionalText,
    operatingSystem: optionalText,
    operatingSystemVersion: optionalText,
    category: optionalText,
    type: optionalText,
    riskLevel: z.number().optional().catch(undefined),
    site: nested("name"),
    tags: z.unknown().optional(),
  })
  .transform((row): Found => ({
    id: `device/${row.id}`,
    addresses: [...row.ipAddress, ...row.ipv6],
    fields: {
      // Armis's name can be a description, such as "Apple iPhone".
      [/^[\w.-]+$/.test(row.name ?? "") ? "hostname" : "name"]: row.name,
      mac: row.macAddress[0],
      type: typeOf(row.type),
      vendor_name: row.manufacturer,
      model: row.model,
      os: { name: row.operatingSystem, version: row.operatingSystemVersion },
      risk_level: riskOf(row.riskLevel),
      tags: withTags({ site: row.site, category: row.category, type: row.type }, row.tags),
      metadata: { armis_id: `device/${row.id}` },
    },
  }));

export const armis: Provider<SpecOf<"armis">> = {
  async sync(run) {
    const site = run.site({ ...run.spec, url: rootOf(run.spec.url) }, "armis");
    const read = async (from: number, length: number): Promise<Page> => {
      // By id: the order by last sight changes between pages.
      const query = { aql: run.spec.query, orderBy: "id", from, length };
      const { data } = await site.get(withQuery("/api/v1/search/", query), answer);
      return { rows: data.results, hasMore: typeof data.next === "number" };
    };
    for await (const rows of pagesOf({ what: "devices", read, onGap: run.miss })) {
      run.count("devices", rows.length);
      const found = rows.flatMap((row) => {
        const parsed = device.safeParse(row);
        if (parsed.success) return [parsed.data];
        const id = `device/${idOf(row) ?? "?"}`;
        run.keep([id]);
        run.count("unreadable");
        run.warn(`${id} is left out (${firstIssue(parsed.error)})`);
        return [];
      });
      await run.report(found);
    }
  },
};
