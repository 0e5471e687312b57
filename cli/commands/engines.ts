import { NODE_NEEDS, variableOf, type Settings } from "../../shared/settings.ts";
import { ENGINE_NAMES } from "../embedded/engines.ts";
import { holdDataDir, withEngines } from "../local-engines.ts";
import { localKeys } from "../local-key.ts";
import { print } from "../output.ts";
import { serve } from "../serve.ts";

export function engines(given: Settings): Promise<void> {
  return serve(given, async (lifetime) => {
    await holdDataDir(given, lifetime);
    const { encryptionKey } = await localKeys(given);
    const settings = { ...(await withEngines(given, ENGINE_NAMES, lifetime)), encryptionKey };
    print(
      "# The engines are ready. Give these settings to each `rookery node`; they hold passwords.",
      ...NODE_NEEDS.map((name) => `${variableOf(name)}=${String(settings[name])}`),
    );
  });
}
