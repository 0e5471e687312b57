import { parentPort, workerData } from "node:worker_threads";
import ssh2 from "ssh2";
import { z } from "zod";

const { key, passphrase } = z
  .object({ key: z.string(), passphrase: z.string().optional() })
  .parse(workerData);

function unlock(): Readonly<{ pem: string; blob: string } | { problem: string }> {
  // A file with no key in it gives nothing, whatever the types say.
  const parsed = ssh2.utils.parseKey(key, passphrase) as ssh2.ParsedKey | Error | undefined;
  if (parsed instanceof Error && /passphrase/i.test(parsed.message))
    return { problem: passphrase ? "the passphrase does not open the key" : "the key needs its passphrase" };
  if (!parsed || parsed instanceof Error || !parsed.isPrivateKey())
    return {
      problem: "the key must be a private key in OpenSSH's format, or RSA or ECDSA in traditional PEM",
    };
  return { pem: parsed.getPrivatePEM(), blob: parsed.getPublicSSH().toString("base64") };
}

parentPort?.postMessage(unlock());
