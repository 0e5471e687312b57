import { join } from "node:path";
import { z } from "zod";
import type { ReleaseSet, SignedRelease } from "../../shared/contracts/plugin-release.ts";
import { isSignedBy, readRelease, type Release } from "../../shared/plugins/release.ts";
import { readPrivateJson, writePrivateJson } from "../../shared/private-file.ts";
import { KEY_FILE } from "./layout.ts";

/** What a plugin runs as, or why it may not. */
export type Verdict = Readonly<{ release: Release; signature: string } | { problem: string }>;

export type Trust = Readonly<{
  dataDir: string;
  tenant: string;
  /** Unset, the first key that the core shows is kept, and no other is accepted after it. */
  key: string | undefined;
}>;

const keyFile = z.object({ public_key: z.string() });

async function trustedKey({ dataDir, key }: Trust, offered: string): Promise<string> {
  const path = join(dataDir, KEY_FILE);
  const known = key ?? (await readPrivateJson(path, keyFile))?.public_key;
  if (known === undefined) await writePrivateJson(path, { public_key: offered });
  return known ?? offered;
}

/** By the plugin's name. What cannot be read names no plugin, and is left out. */
export async function verifyReleases(
  { key, releases }: ReleaseSet,
  trust: Trust,
): Promise<Map<string, Verdict>> {
  const trusted = key === null ? trust.key : await trustedKey(trust, key);

  function judge(signed: SignedRelease, release: Release): Verdict {
    if (trusted !== undefined && isSignedBy(signed, trusted)) {
      if (release.tenant === trust.tenant) return { release, signature: signed.signature };
      return { problem: "it was approved for another tenant" };
    }
    if (key === trusted || key === null) return { problem: "its approval has no valid signature" };
    const source = trust.key === undefined ? `kept in ${KEY_FILE}` : "given as ROOKERY_PLUGIN_KEY";
    return { problem: `its approval is not signed by the key that this agent trusts, which is ${source}` };
  }

  return new Map(
    releases.flatMap((signed) => {
      const release = readRelease(signed);
      return release ? [[release.plugin, judge(signed, release)] as const] : [];
    }),
  );
}
