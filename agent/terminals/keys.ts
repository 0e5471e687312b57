import { createPrivateKey, sign, type KeyObject } from "node:crypto";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import ssh2 from "ssh2";
import { z } from "zod";
import { entryPoint } from "../../shared/package-root.ts";
import { ED25519 } from "../../shared/ssh/wire.ts";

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

/** Signs for ssh2 with one key, which lives only in this object. */
export class OneKey extends ssh2.BaseAgent<ssh2.ParsedKey> {
  readonly #publicKey: ssh2.ParsedKey;
  readonly #privateKey: KeyObject;

  constructor(publicBlob: Buffer, privateKey: KeyObject) {
    super();
    const parsed = ssh2.utils.parseKey(publicBlob);
    if (parsed instanceof Error) throw parsed;
    this.#publicKey = parsed;
    this.#privateKey = privateKey;
  }

  getIdentities(answer: ssh2.IdentityCallback<ssh2.ParsedKey>): void {
    answer(null, [this.#publicKey]);
  }

  sign(
    _: unknown,
    data: Buffer,
    options: ssh2.SigningRequestOptions | ssh2.SignCallback,
    answer?: ssh2.SignCallback,
  ): void {
    const { type } = this.#publicKey;
    const asked = "hash" in options ? options.hash : undefined;
    const hash = type === ED25519 ? null : (CURVE_HASHES[type.slice(-8)] ?? asked ?? "sha1");
    answer?.(null, sign(hash, data, this.#privateKey));
  }
}

/** Or why it cannot be read. On a thread, as a key's file says for itself how long its passphrase takes to check. */
export async function unlockKey(
  key: string,
  passphrase: string | undefined,
  signal: AbortSignal,
): Promise<OneKey | string> {
  const worker = new Worker(entryPoint("agent/terminals/key-worker"), { workerData: { key, passphrase } });
  const tooLong = AbortSignal.timeout(UNLOCK_MS);
  try {
    const answer = unlocked.parse(
      (await once(worker, "message", { signal: AbortSignal.any([signal, tooLong]) }))[0],
    );
    return "problem" in answer
      ? answer.problem
      : new OneKey(Buffer.from(answer.blob, "base64"), createPrivateKey(answer.pem));
  } catch {
    return tooLong.aborted
      ? `the key took over ${UNLOCK_MS / 1000} s to open; give it fewer rounds`
      : "the key cannot be read";
  } finally {
    void worker.on("error", () => undefined).terminate();
  }
}
