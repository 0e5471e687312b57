import type { HttpSecret } from "../../../shared/contracts/probes.ts";
import { credentialHeader, MIN_HIDDEN_LENGTH } from "../../probes/secrets.ts";

/** Overwrites each echo of a secret with as many asterisks, in place. */
export type Blank = (bytes: Buffer) => Buffer;

/** On its own, and inside a longer text, where it may start at any of three offsets. */
function base64Forms(bytes: Buffer): string[] {
  const inside = [0, 1, 2].map((offset) =>
    Buffer.concat([Buffer.alloc(offset), bytes])
      .toString("base64")
      .slice(Math.ceil((offset * 4) / 3), Math.floor(((offset + bytes.length) * 4) / 3)),
  );
  return [bytes.toString("base64").replace(/=+$/, ""), ...inside].flatMap((form) => [
    form,
    form.replaceAll("+", "-").replaceAll("/", "_"),
  ]);
}

function escapedForms(text: string): string[] {
  const json = JSON.stringify(text).slice(1, -1);
  return [text, json, json.replaceAll("/", "\\/"), encodeURIComponent(text.toWellFormed())];
}

/** One character for each byte, so that offsets agree. A host name or a header's name loses its case. */
function folded(bytes: Buffer): string {
  return bytes.toString("latin1").toLowerCase();
}

export function blanking(secret: HttpSecret): Blank {
  const values =
    secret.type === "basic" ? [secret.password, `${secret.username}:${secret.password}`] : [secret.token];
  // A value that is too short to blank by itself is still blanked as a part of its header.
  const shortest = Math.min(...values.map(({ length }) => length));
  const headers = shortest < MIN_HIDDEN_LENGTH ? Object.values(credentialHeader(secret)) : [];
  const forms = [...values, ...headers]
    .filter(({ length }) => length >= MIN_HIDDEN_LENGTH)
    .flatMap((value) => [value, ...base64Forms(Buffer.from(value))])
    .flatMap(escapedForms);
  const sought = new Set(forms.map((form) => folded(Buffer.from(form))));

  return (bytes) => {
    const text = folded(bytes);
    for (const form of sought) {
      for (let at = text.indexOf(form); at >= 0; at = text.indexOf(form, at + form.length)) {
        bytes.fill("*", at, at + form.length);
      }
    }
    return bytes;
  };
}
