import { defineEntity, field, type Entity, type EntityDefinition } from "./entity.ts";

type Particulars = Pick<
  EntityDefinition,
  "name" | "aliases" | "about" | "examples" | "permission" | "fields" | "tenant"
> &
  Readonly<{ from?: string; /** The jsonb column with what the user wrote. */ spec?: string }>;

/** A kind of the configuration document, whose table has its name. */
export function defineNamed({ spec = "spec", fields, ...particulars }: Particulars): Entity {
  return defineEntity({
    engine: "postgres",
    from: particulars.name,
    time: "updated_at",
    order: "name:asc",
    identity: [['"name"', "text"]],
    ...particulars,
    fields: {
      name: field("text", "Its name", { show: "main", indexed: true }),
      ...fields,
      description: field("text", "As written", { sql: `${spec} ->> 'description'` }),
      created_at: field("time", "When it was created"),
      updated_at: field("time", "When it was last changed"),
    },
  });
}
