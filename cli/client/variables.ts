import { isRecord } from "../../shared/collections.ts";
import { invalid, type Problem } from "../../shared/contracts/errors.ts";
import { formatPath } from "../../shared/contracts/validation.ts";

type Path = readonly PropertyKey[];

function mapTexts(value: unknown, change: (text: string, path: Path) => string, path: Path = []): unknown {
  if (typeof value === "string") return change(value, path);
  if (Array.isArray(value)) return value.map((each, index) => mapTexts(each, change, [...path, index]));
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, each]) => [key, mapTexts(each, change, [...path, key])]),
  );
}

/**
 * Replaces `${NAME}` in a document's texts; `$${` is a plain `${`. This comes after parsing, so whatever a
 * variable holds stays one text, and comments need no variables.
 */
export function substituteVariables(document: unknown, env: NodeJS.ProcessEnv): unknown {
  const problems: Problem[] = [];
  const substituted = mapTexts(document, (text, path) =>
    text.replace(/\$\$\{|\$\{(?:([A-Za-z_]\w*)\})?/g, (whole, name: string | undefined) => {
      if (whole === "$${") return "${";
      const value = name !== undefined && Object.hasOwn(env, name) ? env[name] : undefined;
      if (value !== undefined) return value;
      const cause = name !== undefined ? `the environment variable ${name} is not set` : "expected ${NAME}";
      problems.push({ field: formatPath(path), message: `${cause}; write $\${ for a plain \${` });
      return whole;
    }),
  );
  if (problems.length > 0) throw invalid(problems);
  return substituted;
}

/** The inverse, so that an export applies unchanged. */
export function escapeVariables(document: unknown): unknown {
  return mapTexts(document, (text) => text.replaceAll("${", () => "$${"));
}
