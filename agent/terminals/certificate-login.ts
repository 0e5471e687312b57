import { sign, type KeyObject } from "node:crypto";
import type { Client } from "ssh2";
import { ED25519, ED25519_CERTIFICATE, strings } from "../../shared/ssh/wire.ts";

const USERAUTH_REQUEST = Buffer.of(50);
const HAS_SIGNATURE = Buffer.of(1);

/** The inside of ssh2 1.17.0, which package.json pins for this file's sake. */
type Protocol = {
  authPK: (username: string) => void;
  _kex: { sessionID: Buffer };
  _authsQueue: string[];
  _cipher: { encrypt: (packet: Buffer) => void };
  _packetRW: {
    write: { allocStart: number; alloc: (size: number) => Buffer; finalize: (packet: Buffer) => Buffer };
  };
};

/**
 * Makes the client's next public-key request a signed one with this certificate (RFC 4252, section 7). No key
 * object or agent could do that: ssh2 gives a request and its signature one name, where OpenSSH wants the
 * certificate's type for the first and the plain key's for the second.
 */
export function presentCertificate(client: Client, certificate: Buffer, privateKey: KeyObject): void {
  const protocol = (client as unknown as { _protocol: Protocol })._protocol;
  protocol.authPK = (username) => {
    const request = Buffer.concat([
      USERAUTH_REQUEST,
      strings(username, "ssh-connection", "publickey"),
      HAS_SIGNATURE,
      strings(ED25519_CERTIFICATE, certificate),
    ]);
    const signature = sign(null, Buffer.concat([strings(protocol._kex.sessionID), request]), privateKey);
    const payload = Buffer.concat([request, strings(strings(ED25519, signature))]);

    const { write } = protocol._packetRW;
    const packet = write.alloc(payload.length);
    packet.set(payload, write.allocStart);
    protocol._authsQueue.push("publickey");
    protocol._cipher.encrypt(write.finalize(packet));
  };
}
