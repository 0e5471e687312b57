import { MAX_DOCUMENT_BYTES } from "../../shared/contracts/document.ts";
import type { Changes } from "../../shared/contracts/kind.ts";
import { parseDocument } from "../../shared/documents.ts";
import { aboutFile, readInput } from "../read-input.ts";
import { substituteVariables } from "./variables.ts";

const MAX_LISTED = 20;
const SIGNS = { created: "+", updated: "~", deleted: "-" } as const;

export async function readDocumentFile(file: string): Promise<unknown> {
  const bytes = await readInput(file, MAX_DOCUMENT_BYTES);
  return aboutFile(file, () =>
    substituteVariables(parseDocument(bytes, "yaml", MAX_DOCUMENT_BYTES), process.env),
  );
}

export function describeChanges(changes: Readonly<Record<string, Changes>>): string[] {
  const verbs = Object.keys(SIGNS) as (keyof typeof SIGNS)[];
  return Object.entries(changes).flatMap(([kind, ofKind]) => [
    `${kind}: ${verbs.map((verb) => `${ofKind[verb].length} ${verb}`).join(", ")}, ${ofKind.unchanged} unchanged`,
    ...verbs.flatMap((verb) => {
      const [listed, more] = [ofKind[verb].slice(0, MAX_LISTED), ofKind[verb].length - MAX_LISTED];
      return [...listed, ...(more > 0 ? [`and ${more} more`] : [])].map((name) => `  ${SIGNS[verb]} ${name}`);
    }),
  ]);
}
