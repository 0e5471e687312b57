import { createPublicKey, randomBytes, sign, type KeyObject } from "node:crypto";
import { ED25519, ED25519_CERTIFICATE, pointOf, strings, uint32, uint64 } from "../../shared/ssh/wire.ts";

const USER_CERTIFICATE = 1;

export type CertificateTerms = Readonly<{
  /** The 32 bytes of the Ed25519 key that it certifies. */
  point: Buffer;
  serial: number;
  /** sshd logs it with each sign-in. */
  keyId: string;
  principal: string;
  /** In seconds since 1970. */
  validAfter: number;
  validBefore: number;
}>;

/** An OpenSSH user certificate that permits a terminal, and no forwarding of any kind. */
export function signCertificate(authority: KeyObject, terms: CertificateTerms): Buffer {
  const [criticalOptions, extensions, reserved] = ["", strings("permit-pty", ""), ""];
  const signed = Buffer.concat([
    strings(ED25519_CERTIFICATE, randomBytes(32), terms.point),
    uint64(terms.serial),
    uint32(USER_CERTIFICATE),
    strings(terms.keyId, strings(terms.principal)),
    uint64(terms.validAfter),
    uint64(terms.validBefore),
    strings(criticalOptions, extensions, reserved, strings(ED25519, pointOf(createPublicKey(authority)))),
  ]);
  return Buffer.concat([signed, strings(strings(ED25519, sign(null, signed, authority)))]);
}
