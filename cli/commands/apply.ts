import { applyDocument } from "../../shared/contracts/document.ts";
import { request } from "../../shared/contracts/http-client.ts";
import type { Settings } from "../../shared/settings.ts";
import { connectionOf } from "../client/connection.ts";
import { describeChanges, readDocumentFile } from "../client/document-file.ts";
import { print } from "../output.ts";
import { aboutFile } from "../read-input.ts";

type Options = Readonly<{ file: string; dryRun?: boolean; prune?: boolean }>;

export async function apply(
  settings: Settings,
  { file, dryRun = false, prune = false }: Options,
): Promise<void> {
  const document = await readDocumentFile(file);
  const connection = await connectionOf(settings);
  const { changes } = await aboutFile(file, () =>
    request(connection, applyDocument, { document, dry_run: dryRun, prune }),
  );
  const lines = describeChanges(changes);
  print(
    ...(lines.length > 0 ? lines : ["The document lists nothing."]),
    ...(dryRun ? ["A dry run: nothing was changed."] : []),
  );
}
