import { SocketAddress } from "node:net";
import { plainAddress } from "../../../shared/plain-address.ts";

/** The usual spelling of an address of 4 or 16 bytes. Undefined for any other length, and for one of zeros. */
export function addressText(view: DataView, at: number, length: number): string | undefined {
  const bytes = Buffer.from(view.buffer, view.byteOffset + at, length);
  if (bytes.every((byte) => byte === 0)) return undefined;
  if (length !== 16) return length === 4 ? bytes.join(".") : undefined;
  const address = bytes.toString("hex").replace(/.{4}(?!$)/g, "$&:");
  return plainAddress(new SocketAddress({ address, family: "ipv6" }).address);
}
