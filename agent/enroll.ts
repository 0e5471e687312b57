import { rm } from "node:fs/promises";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { parseTar } from "nanotar";
import { RookeryError, codeOf, messageOf } from "../shared/contracts/errors.ts";
import { ENROLL, PACKAGE_FILE, enrollment, type Enrollment } from "../shared/enrollment.ts";
import { generateKeyPair } from "../shared/key-pair.ts";
import { trustPollers, writeIdentity, type Identity } from "./identity.ts";
import { KEY_FILE } from "./plugins/layout.ts";
import { askPollers } from "./poller-request.ts";

const MAX_UNPACKED_BYTES = 1024 * 1024;

export function readEdgePackage(archive: Uint8Array): Enrollment {
  try {
    // Some browsers unpack the gzip as they download.
    const tar = archive[0] === 0x1f ? gunzipSync(archive, { maxOutputLength: MAX_UNPACKED_BYTES }) : archive;
    const file = parseTar(new Uint8Array(tar)).find(({ name }) => name === PACKAGE_FILE);
    return enrollment.parse(JSON.parse(file?.text ?? ""));
  } catch (cause) {
    throw new RookeryError("invalid", `not an edge package; expected a tar.gz that holds ${PACKAGE_FILE}`, {
      cause,
    });
  }
}

/** Trades the package's token for a certificate. The private key is made here, and never leaves. */
export async function enroll(
  dataDir: string,
  { urls, ca, token }: Enrollment,
  proxyUrl?: string,
): Promise<Identity> {
  const { privateKey, publicKey } = await generateKeyPair();
  const route = { urls, proxyUrl, tls: trustPollers(ca) };
  const enrolled = await askPollers(route, ENROLL, { token, public_key: publicKey }).catch(
    (cause: unknown) => {
      if (codeOf(cause) !== "unavailable") throw cause;
      const advice = proxyUrl === undefined ? "give" : "check --agent-proxy, or give";
      const message = `cannot enrol at ${messageOf(cause)}; ${advice} another address with --agent-url`;
      throw new RookeryError("unavailable", message, { cause });
    },
  );
  const identity: Identity = { format: 1, ...enrolled, urls, private_key: privateKey };
  // A new enrolment may be with another core.
  await rm(join(dataDir, KEY_FILE), { force: true });
  await writeIdentity(dataDir, identity);
  return identity;
}
