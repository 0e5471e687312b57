import { ENTITIES } from "../../services/query/catalogue/catalogue.ts";
import type { Entity, Field } from "../../services/query/catalogue/entity.ts";
import { MAX_DAYS, switchesOf } from "../../services/query/compiler/scope.ts";
import { code, table } from "./markdown.ts";

function fieldRow([name, { aliases = [], type, about, values, ranked }]: [string, Field]): string[] {
  const listed = values ? `: ${code(values, ranked ? " < " : ", ")}` : "";
  return [code([name, ...aliases]), type, about + listed];
}

function factsOf(entity: Entity): string[] {
  const { aliases, permission, time, order, history, rollups = {} } = entity;
  const measure = history?.value === undefined ? "counts rows" : `averages \`${history.value}\``;
  return [
    aliases && `Also named ${code(aliases)}.`,
    `Takes the permission \`${permission}\`.`,
    `\`time:\` applies to \`${time}\`, and the order is \`sort:${order}\` unless set.`,
    history && `\`bucket:\` ${measure} unless set.`,
    history?.measured && `Aggregates can span ${MAX_DAYS.measured} days.`,
    ...Object.entries(switchesOf(entity)).map(([key, about]) => `\`${key}:true\`: ${about}.`),
    ...Object.entries(rollups).map(
      ([name, { columns }]) => `\`rollup_stats:${name}\` gives ${code(Object.keys(columns))}.`,
    ),
  ].flatMap((fact) => (fact ? [`- ${fact}`] : []));
}

function section(entity: Entity): string[] {
  const fields = Object.entries(entity.fields);
  const absent = fields.filter(([, { sql }]) => sql === null).map(([name]) => name);
  const twin = ENTITIES.find((other) => other.fields === entity.fields);
  const rows = fields.filter(([, { sql }]) => sql !== null).map(fieldRow);
  return [
    `## ${entity.name}`,
    `${entity.about}.`,
    ["```", ...entity.examples, "```"].join("\n"),
    factsOf(entity).join("\n"),
    ...(twin && twin !== entity
      ? [`Its fields are those of \`${twin.name}\`.`]
      : [
          table(["Field", "Type", "Meaning"], rows),
          ...(absent.length > 0 ? [`Accepted, and always null: ${code(absent)}.`] : []),
        ]),
  ];
}

export function srqlFields(): string[] {
  return ["What can follow `in:` in [SRQL](srql.md).", ...ENTITIES.flatMap(section)];
}
