import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "@jest/globals";
import { readSettings } from "../shared/settings.ts";
import { localKeys } from "./local-key.ts";

let dataDir: string;
beforeEach(async () => {
  dataDir = await mkdtemp(join(tmpdir(), "rookery-"));
});
afterEach(() => rm(dataDir, { recursive: true }));

const keys = (rotate = false, encryptionKey = "") =>
  localKeys(readSettings({ dataDir, encryptionKey }), rotate);

test("a rotation keeps the old key, across a crash too, until it is told to forget it", async () => {
  const old = (await keys()).encryptionKey;
  const { encryptionKey } = await keys(true);
  expect(encryptionKey).not.toBe(old);

  const afterCrash = await keys();
  expect(afterCrash.encryptionKey).toBe(encryptionKey);
  expect(afterCrash.previousEncryptionKeys).toContain(old);
  await afterCrash.forgetPrevious();
  expect((await keys()).previousEncryptionKeys).not.toContain(old);
});

test("a key in the settings takes over from the generated one, and cannot be rotated", async () => {
  const [generated, own] = [(await keys()).encryptionKey, "ab".repeat(32)];
  expect(await keys(false, own)).toMatchObject({ encryptionKey: own, previousEncryptionKeys: [generated] });
  await expect(keys(true, own)).rejects.toThrow("--rotate-key cannot change ROOKERY_ENCRYPTION_KEY");
});
