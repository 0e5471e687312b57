import { RookeryError } from "../../../shared/contracts/errors.ts";
import { object } from "../../../shared/contracts/fields.ts";
import { suggest } from "../../../shared/srql/errors.ts";
import { entitiesOf, findEntity, type Entity } from "./catalogue.ts";
import { isWithheld } from "./secrets.ts";
import { defineTool, subject } from "./tool.ts";

const SYNTAX = `A query is key:value tokens, separated by spaces. in:ENTITY is required. A row must pass every filter: there is no AND, OR or join.
field:value equals, in the same case. Put a value with spaces in double quotes.
field:%part% matches a pattern in any case. search:word finds a word in the main fields.
field:(a,b) equals either. field:>5, >=, <, <= compare numbers, times and severities.
!field:value negates. has:field has a value. tags.KEY:value looks inside an object.
A field of type ip also takes a prefix, and one of type mac takes any notation.
time:last_15m (s, m, h, d, w), time:today, time:yesterday, or time:[START,END] in RFC 3339. At most 90 days.
sort:field is descending, and sort:field:asc ascending. limit:N.
stats:"count() as n, avg(field) as mean by field1, field2" gives one row for each group, largest first. Each function needs "as NAME". Functions: count, count_distinct, sum, avg, min, max, median, p95, group_uniq_array. having:n>5 chooses groups.
bucket:1h with time: gives a history, with agg:avg|min|max|sum|count, value_field:FIELD and series:FIELD.`;

/** An address of an example may be a real one of the tenant, and these words are not masked. */
function withoutAddresses(text: string): string {
  return text
    .replace(/\d+(\.\d+){3}\/\d+/g, "PREFIX")
    .replace(/\d+(\.\d+){3}/g, "ADDRESS")
    .replace(/[\da-f]{4}(\.[\da-f]{4}){2}/g, "MAC");
}

function overview(entities: readonly Entity[]): string[] {
  return [
    SYNTAX,
    "Entities; call describe_srql with one of them for its fields:",
    ...entities.map(({ name, about }) => `${name}: ${about}`),
  ];
}

function details({ name: entity, about, examples, fields }: Entity): string[] {
  return [
    `in:${entity}: ${about}`,
    "Examples:",
    ...examples,
    "Fields:",
    ...fields
      .filter(({ name, always_null }) => !always_null && !isWithheld(entity, name))
      .map(({ name, type, about: meaning, values }) => {
        const listed = values ? `. One of ${values.join(", ")}` : "";
        return `${name} (${type}): ${meaning}${listed}`;
      }),
  ];
}

export const describeSrqlTool = defineTool({
  name: "describe_srql",
  title: "Describe SRQL",
  description:
    "Explains the query language of run_query. Without arguments: its syntax and every entity. With an entity: its fields and example queries.",
  input: object({
    entity: subject.optional().meta({ description: "What follows in:", examples: ["flows", "logs"] }),
  }),
  async run({ entity: typed }, reader) {
    const entities = await entitiesOf(reader);
    if (typed === undefined) return { text: withoutAddresses(overview(entities).join("\n")) };
    const entity = findEntity(entities, typed);
    if (entity) return { text: withoutAddresses(details(entity).join("\n")) };
    const names = entities.map(({ name }) => name);
    throw new RookeryError(
      "invalid",
      `entity: the user can query none of this name; ${suggest(typed, names)}`,
    );
  },
});
