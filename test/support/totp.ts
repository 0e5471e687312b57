import { createHmac } from "node:crypto";

const BASE32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

/** RFC 6238 as an app does it, and not with the library that the server uses. */
export function appCode(secret: string, stepsAhead = 0): string {
  const bits = [...secret].map((letter) => BASE32.indexOf(letter).toString(2).padStart(5, "0")).join("");
  const key = Buffer.from(bits.match(/.{8}/g)!.map((byte) => parseInt(byte, 2)));
  const step = Buffer.alloc(8);
  step.writeBigUInt64BE(BigInt(Math.floor(Date.now() / 30_000) + stepsAhead));
  const mac = createHmac("sha1", key).update(step).digest();
  return String((mac.readUInt32BE(mac[19]! & 15) & 0x7fffffff) % 1_000_000).padStart(6, "0");
}

/** Six digits that are no code of this secret for the next minutes. */
export function wrongCode(secret: string): string {
  const near = [-2, -1, 0, 1, 2, 3, 4, 5, 6].map((steps) => appCode(secret, steps));
  return ["000000", "111111", "222222"].find((code) => !near.includes(code))!;
}
