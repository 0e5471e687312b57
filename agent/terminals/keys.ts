import { createPrivateKey, sign, type KeyObject } from "node:crypto";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import ssh2 from "ssh2";
import { z } from "zod";
import { entryPoint } from "../../shared/package-root.ts";
import { ED25519, keyTypeOf } from "../../shared/ssh/wire.ts";

const UNLOCK_MS = 20_000;
const CURVE_HASHES: Readonly<Record<string, string>> = {
  nistp256: "sha256",
  nistp384: "sha384",
  nistp521: "sha512",
};

const unlocked = z.union([
  z.object({ pem: z.string(), blob: z.base64() }),
  z.object({ problem: z.string() }),
]);

/** A key as ssh2 takes it, whose private half stays a KeyObject. */
export function signingKey(publicBlob: Buffer, privateKey: KeyObject): ssh2.ParsedKey {
  const parsed = ssh2.utils.parseKey(`${keyTypeOf(publicBlob) ?? ""} ${publicBlob.toString("base64")}`);
  if (parsed instanceof Error) throw parsed;
  const { type } = parsed;
  return Object.assign(parsed, {
    isPrivateKey: () => true,
    sign: (data: Buffer, asked = "sha1") =>
      sign(type === ED25519 ? null : (CURVE_HASHES[type.slice(-8)] ?? asked), data, privateKey),
  });
}

/** Or why it cannot be read. On a thread, as a key's file says for itself how long its passphrase takes to check. */
export async function unlockKey(
  key: string,
  passphrase: string | undefined,
  signal: AbortSignal,
): Promise<ssh2.ParsedKey | string> {
  const worker = new Worker(entryPoint("agent/terminals/key-worker"), { workerData: { key, passphrase } });
  const tooLong = AbortSignal.timeout(UNLOCK_MS);
  try {
    const answer = unlocked.parse(
      (await once(worker, "message", { signal: AbortSignal.any([signal, tooLong]) }))[0],
    );
    return "problem" in answer
      ? answer.problem
      : signingKey(Buffer.from(answer.blob, "base64"), createPrivateKey(answer.pem));
  } catch {
    return tooLong.aborted
      ? `the key took over ${UNLOCK_MS / 1000} s to open; give it fewer rounds`
      : "the key cannot be read";
  } finally {
    void worker.on("error", () => undefined).terminate();
  }
}
