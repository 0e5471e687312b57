import { join } from "node:path";
import { z } from "zod";
import { RookeryError } from "../shared/contracts/errors.ts";
import { generateEncryptionKey } from "../shared/keyring.ts";
import { readPrivateJson, writePrivateJson } from "../shared/private-file.ts";
import { SETTINGS, type Settings } from "../shared/settings.ts";

const key = SETTINGS.encryptionKey.schema;
const keyFile = z.object({ current: key, previous: z.array(key) });

export type LocalKeys = Readonly<{
  encryptionKey: string;
  previousEncryptionKeys: string[];
  /** Call once every secret is sealed with the current key. */
  forgetPrevious: () => Promise<void>;
}>;

/** The encryption key from the settings, or else the data directory's, which is generated at first. */
export async function localKeys(settings: Settings, rotate = false): Promise<LocalKeys> {
  const path = join(settings.dataDir, "encryption-key.json");
  const stored = await readPrivateJson(path, keyFile);
  const held = stored ? [stored.current, ...stored.previous] : [];
  const previousEncryptionKeys = [...(settings.previousEncryptionKeys ?? []), ...held];

  if (settings.encryptionKey !== undefined) {
    if (rotate) {
      const advice = "set the new key there and the old one in ROOKERY_PREVIOUS_ENCRYPTION_KEYS";
      throw new RookeryError("invalid", `--rotate-key cannot change ROOKERY_ENCRYPTION_KEY; ${advice}`);
    }
    return {
      encryptionKey: settings.encryptionKey,
      previousEncryptionKeys,
      forgetPrevious: () => Promise.resolve(),
    };
  }

  // Both keys are on disk before anything is sealed with the new one, so a crash in between loses nothing.
  const keys = stored && !rotate ? stored : { current: generateEncryptionKey(), previous: held };
  if (keys !== stored) await writePrivateJson(path, keys);
  return {
    encryptionKey: keys.current,
    previousEncryptionKeys,
    forgetPrevious: async () => {
      if (keys.previous.length > 0) await writePrivateJson(path, { ...keys, previous: [] });
    },
  };
}
