import { join } from "node:path";
import { z } from "zod";
import { RookeryError } from "../../shared/contracts/errors.ts";
import type { ClientOptions } from "../../shared/contracts/http-client.ts";
import { joinHostPort } from "../../shared/contracts/probes.ts";
import { readPrivateJson, writePrivateJson } from "../../shared/private-file.ts";
import type { Settings } from "../../shared/settings.ts";

/** How client commands reach the `up` of a data directory. */
const localAccess = z.object({ url: z.url(), api_key: z.string() });
type LocalAccess = z.output<typeof localAccess>;

const FILE = "client.json";

export function readLocalAccess(dataDir: string): Promise<LocalAccess | undefined> {
  return readPrivateJson(join(dataDir, FILE), localAccess);
}

export function writeLocalAccess(dataDir: string, access: LocalAccess): Promise<void> {
  return writePrivateJson(join(dataDir, FILE), access);
}

export async function connectionOf(settings: Settings): Promise<ClientOptions> {
  const { apiKey, tenant, dataDir, listen } = settings;
  const given = settings.url?.replace(/\/+$/, "");
  if (given !== undefined && apiKey !== undefined) return { url: given, apiKey, tenant };

  const local = await readLocalAccess(dataDir);
  if (apiKey !== undefined)
    return { url: local?.url ?? `http://${joinHostPort(listen.host, listen.port)}`, apiKey, tenant };
  // The local key goes to the local `up` and nowhere else.
  if (local && (given ?? local.url) === local.url) return { url: local.url, apiKey: local.api_key, tenant };
  throw new RookeryError(
    "unauthenticated",
    given === undefined
      ? `\`rookery up\` has not run with the data directory ${dataDir}; give its --data-dir, or set ROOKERY_URL and ROOKERY_API_KEY`
      : `set ROOKERY_API_KEY (--api-key) to a key for ${given}`,
  );
}
