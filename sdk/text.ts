const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

export function encodeUtf8(text: string): Uint8Array {
  return Uint8Array.wrap(String.UTF8.encode(text, false, String.UTF8.ErrorMode.REPLACE));
}

export function decodeUtf8(bytes: Uint8Array): string {
  return String.UTF8.decodeUnsafe(bytes.dataStart, bytes.length);
}

export function encodeBase64(bytes: Uint8Array): string {
  const digits = new Uint8Array(((bytes.length + 2) / 3) * 4).fill(0x3d);
  let bits: u32 = 0;
  let held = 0;
  let length = 0;
  for (let index = 0; index < bytes.length; index++) {
    bits = (bits << 8) | bytes[index];
    for (held += 8; held >= 6; held -= 6) digits[length++] = BASE64.charCodeAt((bits >> (held - 6)) & 63);
  }
  if (held > 0) digits[length] = BASE64.charCodeAt((bits << (6 - held)) & 63);
  return decodeUtf8(digits);
}

function base64Value(code: i32): i32 {
  if (code >= 0x61 && code <= 0x7a) return code - 0x61 + 26;
  if (code >= 0x41 && code <= 0x5a) return code - 0x41;
  if (code >= 0x30 && code <= 0x39) return code - 0x30 + 52;
  if (code === 0x2b || code === 0x2d) return 62;
  return code === 0x2f || code === 0x5f ? 63 : -1;
}

/** Reads the standard alphabet and that for URLs, and passes over any other character. */
export function decodeBase64(text: string): Uint8Array {
  const bytes = new Uint8Array((text.length * 3) / 4);
  let bits: u32 = 0;
  let held = 0;
  let length = 0;
  // Every HTTP body passes here, so the loop reads and writes memory without the accessors' calls.
  const output = bytes.dataStart;
  for (let index = 0, end = text.length; index < end; index++) {
    const value = base64Value(load<u16>(changetype<usize>(text) + index * 2));
    if (value < 0) continue;
    bits = (bits << 6) | value;
    held += 6;
    if (held < 8) continue;
    held -= 8;
    store<u8>(output + length++, bits >> held);
  }
  return bytes.subarray(0, length);
}

/** With at most this many decimals, and no `.0` after a whole number. */
export function formatNumber(value: f64, decimals: i32 = 2): string {
  let scale: f64 = 1;
  for (let place = 0; place < decimals; place++) scale *= 10;
  const text = (Math.abs(value * scale) < 1e15 ? Math.round(value * scale) / scale : value).toString();
  return text.endsWith(".0") ? text.slice(0, -2) : text;
}
