import { z } from "zod";
import { RookeryError } from "../../../shared/contracts/errors.ts";
import { object, text } from "../../../shared/contracts/fields.ts";
import type { QueryResult } from "../../../shared/contracts/query.ts";
import { FieldIndex } from "../../../shared/srql/fields.ts";
import { parseQuery, type Query } from "../../../shared/srql/parser.ts";
import { entitiesOf, findEntity, type Entity } from "./catalogue.ts";
import { Table } from "./compact.ts";
import { bearsNames, namesOf } from "./names.ts";
import { pick } from "./reader.ts";
import { isWithheld } from "./secrets.ts";
import { defineTool } from "./tool.ts";

const USUAL_ROWS = 25;
const MAX_ROWS = 100;

type Fields = FieldIndex<Entity["fields"][number]>;

/** The columns that a query has renamed, each with the field that its values come from. */
function renamedIn({ stats, settings }: Query): [column: string, field: string][] {
  const measures = (stats?.measures ?? []).flatMap(({ alias, field }): [string, string][] =>
    field ? [[alias.text, field.text]] : [],
  );
  return settings.series ? [...measures, ["series", settings.series.value.text]] : measures;
}

/** As they were typed. Some may be no fields, such as `latest`. */
function fieldsNamedIn(query: Query): string[] {
  const { filters, sort, stats } = query;
  return [
    ...filters.map(({ field, value }) =>
      field.text.toLowerCase() === "has" && value.form === "equal" ? value.text : field.text,
    ),
    ...[...sort, ...(stats?.by ?? [])].map(({ field }) => field.text),
    ...renamedIn(query).map(([, field]) => field),
  ];
}

/** A row has the whole of an object, such as `tags` for `tags.role`. */
function columnOf(fields: Fields, typed: string): string | undefined {
  return fields.find(typed)?.field.name;
}

function checkFields(entity: string, fields: Fields, query: Query, asked: readonly string[]): void {
  const unknown = asked.find((typed) => !fields.find(typed));
  if (unknown !== undefined)
    throw new RookeryError("invalid", `fields: ${unknown}: ${fields.explainUnknown(unknown)}`);
  const secret = [...fieldsNamedIn(query), ...asked]
    .flatMap((typed) => fields.find(typed)?.name ?? [])
    .find((name) => isWithheld(entity, name));
  if (secret !== undefined)
    throw new RookeryError("invalid", `${secret} may hold a secret, so no tool reads it; leave it out`);
}

/** The main fields, those that the query names, and those asked for. */
function columnsOf(
  { entity, shape, columns }: QueryResult,
  wanted: readonly (string | undefined)[],
): string[] {
  // get_alert_context takes this id.
  const shown = new Set(entity === "alerts" ? [...wanted, "id"] : wanted);
  return columns
    .filter(({ name, role }) => shape !== "rows" || role !== "detail" || shown.has(name))
    .map(({ name }) => name)
    .filter((name) => shape !== "rows" || !isWithheld(entity, name));
}

const fieldList = z.preprocess(
  (value: string[] | string) => (typeof value === "string" ? value.split(/[\s,]+/).filter(Boolean) : value),
  z.array(text(200)).max(40),
);

export const runQueryTool = defineTool({
  name: "run_query",
  title: "Run an SRQL query",
  description: `Lists, counts or ranks anything that Rookery knows, with one SRQL query. SRQL is not SQL: it is key:value tokens, and all filters apply. Examples:
in:checks status:(CRITICAL,WARNING)
in:alerts !status:resolved
in:devices vendor:%juniper% is_available:false
in:interfaces sort:utilization_percent limit:10
in:events severity:>=High time:last_24h
in:logs search:"link down" time:last_1h
in:endpoint_history change:(moved_port,moved_switch) time:today
in:flows time:last_1h stats:"sum(bytes_total) as bytes by src_ip" limit:10
It gives ${USUAL_ROWS} rows, or up to ${MAX_ROWS} with limit:. To count, use stats:"count() as n". describe_srql has the other entities and all fields.`,
  input: object({
    query: text(4096)
      .min(1)
      .meta({
        description: "SRQL, starting with in:ENTITY",
        examples: ['in:devices stats:"count() as n by type"'],
      }),
    fields: fieldList
      .optional()
      .describe('Fields to show besides the main ones and those that the query names, such as ["model"]'),
  }),
  async run({ query: source, fields: asked = [] }, reader) {
    const query = parseQuery(source, () => undefined);
    // If the caller has no such entity, the query is refused with the reason.
    const entity = findEntity(await entitiesOf(reader), query.settings.in?.value.text ?? "");
    const fields: Fields = new FieldIndex(
      Object.fromEntries(entity?.fields.map((each) => [each.name, each]) ?? []),
    );
    if (entity) checkFields(entity.name, fields, query, asked);

    const typedLimit = Math.trunc(Number(query.settings.limit?.value.text));
    // Buckets are small, and come oldest first, so a cut would take the newest.
    const usual = query.settings.bucket ? MAX_ROWS : USUAL_ROWS;
    const limit = typedLimit >= 1 ? Math.min(typedLimit, MAX_ROWS) : usual;
    const result = await reader.query(source, { limit, total: true });
    const { results, pagination, warnings } = result;
    for (const [column, typed] of renamedIn(query)) {
      if (bearsNames(fields.find(typed)?.name ?? typed, result.entity))
        reader.noteNames(results.flatMap((row) => namesOf(row[column])));
    }

    const wanted = [...fieldsNamedIn(query), ...asked].map((typed) => columnOf(fields, typed));
    const columns = columnsOf(result, wanted);
    const rows = results.map((row) => pick(row, columns));
    return {
      data: {
        total: pagination.total,
        // Whoever asks for the first ten has not lost the eleventh.
        rows: new Table(rows, pagination.next_cursor !== null && limit !== typedLimit),
        warnings: warnings.length > 0 ? warnings : undefined,
      },
    };
  },
});
