import type { Settings } from "../shared/settings.ts";
import { lockDataDir } from "./embedded/data-dir.ts";
import { startEngines, type EngineName } from "./embedded/engines.ts";
import type { Lifetime } from "./serve.ts";

/** Takes the data directory until the command ends, and returns its absolute path. */
export async function holdDataDir(settings: Settings, { onStop }: Lifetime): Promise<string> {
  const dataDir = await lockDataDir(settings.dataDir);
  onStop(() => dataDir.release());
  return dataDir.path;
}

/** The settings, with an embedded engine behind each of the `needed` that had no URL. */
export async function withEngines(
  settings: Settings,
  needed: readonly EngineName[],
  lifetime: Lifetime,
): Promise<Settings> {
  const wanted = needed.filter((name) => settings[`${name}Url`] === undefined);
  const { dataDir, natsBinary } = settings;
  const engines = await startEngines({ dataDir, wanted, natsBinary, log: lifetime.log });
  lifetime.onStop(() => engines.stop());
  lifetime.signal.throwIfAborted();

  const { nats, postgres = settings.postgresUrl, clickhouse = settings.clickhouseUrl } = engines.urls;
  return {
    ...settings,
    natsUrl: nats ? [nats] : settings.natsUrl,
    postgresUrl: postgres,
    clickhouseUrl: clickhouse,
  };
}
