import type { ReactNode } from "react";
import { Link } from "react-router";
import { getCatalogue } from "../../../shared/contracts/query.ts";
import { explorePath } from "../../data/paths.ts";
import { useRead } from "../../data/read.ts";
import { Card } from "../../kit/page.tsx";
import { Prose } from "../../kit/prose.tsx";
import { Loaded } from "../../kit/states.tsx";

/** What can be asked. `current` is the entity of the result on screen. */
export function Catalogue({ current }: Readonly<{ current: string | undefined }>): ReactNode {
  const query = useRead(getCatalogue, {}, { topics: [] });
  return (
    <Card flush title="Catalogue">
      <Loaded query={query}>
        {({ entities }) => (
          <div className="catalogue">
            {entities.map(({ name, about, examples, fields }) => (
              <details key={name} name="entity" open={name === current}>
                <summary>{name}</summary>
                <p className="muted">
                  <Prose text={about} />
                </p>
                {examples.map((example) => (
                  <Link key={example} className="example" to={explorePath(example)}>
                    <code>{example}</code>
                  </Link>
                ))}
                <dl>
                  {fields.map((field) => (
                    <div key={field.name}>
                      <dt>
                        <code>{[field.name, ...field.aliases].join(", ")}</code>
                        <span className="muted">{field.type}</span>
                      </dt>
                      <dd className="muted">
                        <Prose text={field.about} />
                      </dd>
                    </div>
                  ))}
                </dl>
              </details>
            ))}
          </div>
        )}
      </Loaded>
    </Card>
  );
}
