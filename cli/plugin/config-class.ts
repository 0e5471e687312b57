import type { ConfigProperty, ConfigSchema } from "../../shared/contracts/plugin-config.ts";
import { guestName } from "../../shared/plugins/params.ts";

type Members = Omit<ConfigSchema, "type">;
/** An AssemblyScript type, and how to make one from an expression that gives a `Json`. */
type Reader = Readonly<{ type: string; read: (json: string) => string }>;

const TAKEN_NAMES = ["raw", "constructor"];
const I32_MAX = 2 ** 31 - 1;

function unique(wanted: string, taken: Set<string>): string {
  let name = wanted;
  while (taken.has(name)) name += "_";
  taken.add(name);
  return name;
}

function comment({ title, description }: Members): string[] {
  const text = [title, description].filter(Boolean).join(". ").replace(/\s+/g, " ").replaceAll("*/", "* /");
  return text ? [`  /** ${text} */`] : [];
}

class ConfigClasses {
  readonly sources: string[] = [];
  readonly #names = new Set<string>();

  /** Returns the name that the class got. */
  add(wanted: string, schema: Members, statics: readonly string[] = []): string {
    const name = unique(wanted, this.#names);
    const fields = new Set(TAKEN_NAMES);
    // `password` and `password_secret_ref` reach the plugin as one.
    const properties = new Map(
      Object.entries(schema.properties ?? {}).map(([key, property]) => [guestName(key, property), property]),
    );
    // Fields and not getters, which could not have a name such as `interface`.
    const declared: string[] = [];
    const filled: string[] = [];
    for (const [key, property] of properties) {
      const field = unique(key.replace(/\W/g, "_").replace(/^(\d|__)/, "_$&"), fields);
      const { type, read } = this.#readerOf(property, `${name}_${field}`);
      declared.push(...comment(property), `  readonly ${field}: ${type};`);
      filled.push(`    this.${field} = ${read(`raw.get(${JSON.stringify(key)})`)};`);
    }
    const constructor = ["", "  constructor(readonly raw: Json) {", ...filled, "  }"];
    this.sources.push([`export class ${name} {`, ...declared, ...constructor, ...statics, "}"].join("\n"));
    return name;
  }

  #readerOf(property: ConfigProperty | undefined, className: string): Reader {
    if (property?.type === "string") return { type: "string", read: (json) => `${json}.asString()` };
    if (property?.type === "number") return { type: "f64", read: (json) => `${json}.asNumber()` };
    if (property?.type === "boolean") return { type: "bool", read: (json) => `${json}.asBoolean()` };
    if (property?.type === "integer") {
      const { minimum = -Infinity, maximum = Infinity } = property;
      const type = minimum >= -I32_MAX - 1 && maximum <= I32_MAX ? "i32" : "i64";
      return { type, read: (json) => `${type}(${json}.asInteger())` };
    }
    if (property?.type === "array") {
      const { type, read } = this.#readerOf(property.items, className);
      return {
        type: `Array<${type}>`,
        read: (json) => `${json}.items.map<${type}>((item: Json): ${type} => ${read("item")})`,
      };
    }
    if (!property?.properties) return { type: "Json", read: (json) => json };
    const type = this.add(className, property);
    return { type, read: (json) => `new ${type}(${json})` };
  }
}

/** The source of the module "rookery/config", which has a field for each property, so that a typo does not compile. */
export function configClass(schema: ConfigSchema): string {
  const classes = new ConfigClasses();
  classes.add("Config", schema, [
    "",
    "  static load(): Config {",
    "    return new Config(readConfig());",
    "  }",
  ]);
  const head =
    '// Made from config.schema.json by each build.\nimport { Json, readConfig } from "rookery/sdk";';
  return `${[head, ...classes.sources].join("\n\n")}\n`;
}
